import { randomBytes } from 'node:crypto';
import type { Resource } from '../admission/admission.js';
import type { Clock, Timer } from '../base/clock.js';
import { RecentMap } from '../base/recent-map.js';
import type { FrontDesk } from '../cache/front-desk.js';
import type { Viewing } from '../replication/viewing.js';
import type { Playable } from '../scheduler/reservation.js';
import type { ServedTitle } from '../store/shelf.js';

/** A player follows a redirect at once, or not at all. */
const OFFER_MS = 10_000;
const TAKEN_REMEMBERED_MAX = 50_000;

/** Places that are set aside for viewers whom another host is redirecting here. Admission bounds their number. */
export class Offers {
  private readonly waiting = new Map<string, { readonly viewing: Viewing; readonly expiry: Timer }>();
  private readonly taken = new RecentMap<string, true>(TAKEN_REMEMBERED_MAX);

  constructor(
    private readonly clock: Clock,
    private readonly desk: FrontDesk,
  ) {}

  make(title: ServedTitle, playable: Playable, offset: number, mayRelay: boolean): { offerId: string } | Resource {
    const viewing = this.desk.admit(title, playable, offset, mayRelay);
    if (viewing === 'disk') this.desk.requested(title, playable, undefined);
    if (typeof viewing === 'string') return viewing;
    const offerId = randomBytes(9).toString('base64url');
    this.waiting.set(offerId, { viewing, expiry: this.clock.after(OFFER_MS, () => this.withdraw(offerId)) });
    return { offerId };
  }

  /** The viewing is the caller's from now on. An offer can be taken once, and only for its own title. */
  take(offerId: string, { path, version }: ServedTitle): Viewing | undefined {
    const { viewing, expiry } = this.waiting.get(offerId) ?? {};
    if (viewing?.title.path !== path || viewing.title.version !== version) return undefined;
    expiry!.cancel();
    this.waiting.delete(offerId);
    this.taken.set(offerId, true);
    return viewing;
  }

  /** If so, the redirects that brought it have ended, and a request that names it again is a seek or a return. */
  wasTaken(offerId: string): boolean {
    return this.taken.get(offerId) === true;
  }

  withdraw(offerId: string): void {
    const offer = this.waiting.get(offerId);
    if (!offer) return;
    offer.expiry.cancel();
    this.waiting.delete(offerId);
    this.desk.release(offer.viewing);
  }

  stop(): void {
    for (const offerId of this.waiting.keys()) this.withdraw(offerId);
  }
}
