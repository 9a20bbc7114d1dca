import type { Resource } from '../admission/admission.js';
import type { Clock } from '../base/clock.js';
import { Feed } from '../replication/feed.js';
import type { Replicator } from '../replication/replicator.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Usher } from '../replication/usher.js';
import type { Viewing } from '../replication/viewing.js';
import type { Playable } from '../scheduler/reservation.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Cache } from './cache.js';
import { CachedTitle } from './cached-title.js';
import { isRelayed } from './serving/gate.js';

/** Where a protocol gets its viewings and their bytes, whether a title is this host's own or the origin's. */
export class FrontDesk {
  constructor(
    private readonly clock: Clock,
    private readonly usher: Usher,
    private readonly replicator: Pick<Replicator, 'requested'>,
    private readonly cache: Cache | undefined,
  ) {}

  admit(title: ServedTitle, playable: Playable, offset: number, mayRelay = true): Viewing | Resource {
    return title instanceof CachedTitle
      ? this.cache!.gate.admit(title, playable, offset, mayRelay)
      : this.usher.admit(title, playable, offset);
  }

  /** Ask it before the title is surveyed. The origin's titles are never crowded out, since they can be relayed. */
  isCrowdedOut(title: ServedTitle): boolean {
    return !(title instanceof CachedTitle) && this.usher.isCrowdedOut(title);
  }

  /** A viewing with no reservation. */
  browse(title: ServedTitle, offset: number): Viewing | Resource {
    return title instanceof CachedTitle ? this.cache!.gate.browse(title, offset) : this.usher.browse(title);
  }

  feed(viewing: Viewing, usesReservation: boolean): TitleFeed {
    return viewing.title instanceof CachedTitle
      ? this.cache!.feed(viewing, usesReservation)
      : new Feed(this.usher, this.clock, viewing, usesReservation);
  }

  release(viewing: Viewing): void {
    this.usher.release(viewing);
  }

  /** Tells the replication manager of a new viewer, who got this viewing or was refused for lack of disk time. */
  requested(title: ServedTitle, playable: Playable, viewing: Viewing | undefined): void {
    if (title instanceof CachedTitle && !title.entry.isWhole) return;
    const copy = viewing && !isRelayed(viewing) ? viewing.seating.copy : undefined;
    this.replicator.requested(title, playable, copy ? (copy.stored || copy.home ? 'served' : 'elsewhere') : 'refused');
  }
}
