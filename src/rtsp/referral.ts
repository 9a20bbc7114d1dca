import type { Keyed } from '../cache/origin/keys.js';
import type { Verdict, Wish } from '../cluster/broker.js';
import type { Cluster } from '../cluster/cluster.js';
import { ITINERARY_PARAMETER, queryWith, readItinerary } from '../cluster/itinerary.js';
import type { Viewing } from '../replication/viewing.js';
import type { ServedTitle } from '../store/shelf.js';
import { RtspError } from './replies.js';
import type { Target } from './target.js';

/** One viewer's way to another host that speaks RTSP. A method that finds one throws the redirect. */
export class Referral {
  private readonly wish: Wish;

  constructor(
    private readonly cluster: Cluster,
    private readonly target: Target,
    { address, agent }: { readonly address: string; readonly agent: string },
    /** At the origin. */
    private readonly name: Keyed | undefined,
  ) {
    this.wish = {
      ...{ path: target.path, offset: 0, reserves: true },
      viewer: { address, agent, id: undefined, choseId: false },
      itinerary: readItinerary(new URLSearchParams(target.query).get(ITINERARY_PARAMETER)),
      suits: ({ rtspUrl }) => rtspUrl !== undefined,
    };
  }

  /** For a path at which this host has no title of its own. RTP is not relayed, so its owner is always redirected to. */
  async sendAway(): Promise<'full' | undefined> {
    const { cluster, wish, name } = this;
    const verdict = this.follow(await cluster.broker.toOwner(wish));
    if (verdict || !name) return verdict;
    await cluster.purges.settledFor(name);
    cluster.broker.count(wish, name);
    return cluster.redirects ? this.follow(await cluster.broker.toBetterHost(wish, name)) : undefined;
  }

  /** For a viewer whom this host has no room for. With `mayRelay`, another that would have to fetch it will do. */
  async sendOn({ origin }: ServedTitle, mayRelay: boolean): Promise<void> {
    const { broker, redirects } = this.cluster;
    if (origin !== 'cached' && !mayRelay) this.follow(await broker.toOwner(this.wish));
    if (origin === 'cached' && redirects) this.follow(await broker.toOtherHost(this.wish, this.name!, mayRelay));
  }

  takeOffer(title: ServedTitle): Viewing | undefined {
    return this.cluster.offers.take(this.wish.itinerary.offerId, title);
  }

  withdrawOffer(): void {
    this.cluster.offers.withdraw(this.wish.itinerary.offerId);
  }

  private follow(verdict: Verdict): 'full' | undefined {
    if (typeof verdict !== 'object') return verdict;
    const { location, query } = this.target;
    const Location = `${verdict.presence.rtspUrl!}${location}?${queryWith(query, verdict.itinerary)}`;
    throw new RtspError(302, 'another host has a place for this viewer', { Location });
  }
}
