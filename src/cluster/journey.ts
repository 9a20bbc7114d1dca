/**
 * The order in which a viewer is offered to hosts, whatever its protocol: the title's owner, a better host for an
 * origin's title, this host's disks, another's disks, a relay through this host, and then any host.
 */
import type { Resource } from '../admission/admission.js';
import type { Keyed } from '../cache/origin/keys.js';
import { fileTypeOf } from '../media/file-types.js';
import type { Viewing } from '../replication/viewing.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Referral, Verdict, Wish } from './broker.js';
import type { Cluster } from './cluster.js';
import { readItinerary } from './itinerary.js';

/** Why this host cannot take a viewer whom another might. */
type Lack = Resource | 'stopping';

/** How a protocol hands a viewer to another host. `Sent` is `never` for one that throws its redirect. */
export interface Conveyance<Sent extends 'sent'> {
  /** Whether the viewer may be redirected for an origin's title. */
  readonly redirects: boolean;
  redirect(referral: Referral): Sent;
  /** Serves another host's own title through this one. Without it, an owner is always redirected to. */
  readonly relay?: () => Promise<Sent | 'full' | undefined>;
}

/** One request's way to the host that serves it. A method that gives `sent` has answered the request. */
export class Journey<Sent extends 'sent' = 'sent'> {
  /** For when this host has no room. A viewer who has been seated since its redirects may go back to a host that it passed. */
  private readonly onwardWish: Wish;

  constructor(
    private readonly cluster: Cluster,
    private readonly wish: Wish,
    /** At the origin. Undefined without one, and for a path that cannot be there. */
    private readonly name: Keyed | undefined,
    private readonly conveyance: Conveyance<Sent>,
  ) {
    const isReturn = cluster.offers.wasTaken(wish.itinerary.offerId);
    this.onwardWish = isReturn ? { ...wish, itinerary: readItinerary(null) } : wish;
  }

  /** For the first try at this host. Another host's disks are a better place for a viewer than a relay through this one. */
  get mayRelayAtOnce(): boolean {
    return !this.conveyance.redirects;
  }

  /** For a path at which this host has no title of its own. Undefined means that this host should try the origin's. */
  async sendAway(): Promise<Sent | 'full' | undefined> {
    const { wish, name } = this;
    const { broker, purges, parts } = this.cluster;
    const outcome = await this.toOwner(wish);
    if (outcome || !name) return outcome;
    await purges.settledFor(name);
    broker.count(wish, name);
    // A playlist and its segments are not worth a redirect.
    const isTitle = fileTypeOf(wish.path).role === 'title' && !parts.proxy!.cache.directory.isListed(wish.path);
    if (!this.conveyance.redirects || !isTitle || !wish.reserves) return undefined;
    return this.follow(await broker.toBetterHost(wish, name));
  }

  /** For a viewer whom the first try has refused. `tryRelay` is the second, and `address` is a refusal that any host would make. */
  async sendOn<Seat extends object | 'address' | undefined>(
    title: ServedTitle,
    lack: Lack,
    tryRelay: () => Seat | Lack,
  ): Promise<Seat | Lack | Sent> {
    if (title.origin !== 'cached') {
      const outcome = await this.toOwner(this.onwardWish);
      return outcome === 'full' ? lack : (outcome ?? lack);
    }
    if (this.mayRelayAtOnce) return lack;
    const seat = (await this.toOtherHost(false)) ?? tryRelay();
    if (typeof seat !== 'string' || seat === 'sent' || seat === 'address') return seat;
    return (await this.toAnyHost(title)) ?? seat;
  }

  /** The last resort: a host that would have to fetch the title will do. */
  async toAnyHost({ origin }: ServedTitle): Promise<Sent | undefined> {
    return origin === 'cached' && this.conveyance.redirects ? this.toOtherHost(true) : undefined;
  }

  /** The place that was set aside for this viewer, if there is one. */
  takeOffer(title: ServedTitle): Viewing | undefined {
    return this.cluster.offers.take(this.wish.itinerary.offerId, title);
  }

  /** The viewer does not need it. */
  withdrawOffer(): void {
    this.cluster.offers.withdraw(this.wish.itinerary.offerId);
  }

  private async toOwner(wish: Wish): Promise<Sent | 'full' | undefined> {
    const { redirects, relay } = this.conveyance;
    if (relay && !redirects) return relay();
    const verdict = await this.cluster.broker.toOwner(wish);
    return verdict === 'full' ? verdict : this.follow(verdict);
  }

  private async toOtherHost(mayRelay: boolean): Promise<Sent | undefined> {
    return this.follow(await this.cluster.broker.toOtherHost(this.onwardWish, this.name!, mayRelay));
  }

  private follow(verdict: Verdict): Sent | undefined {
    return typeof verdict === 'object' ? this.conveyance.redirect(verdict) : undefined;
  }
}
