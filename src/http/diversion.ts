import type { ServerResponse } from 'node:http';
import { keyOf, type Keyed, type Queries } from '../cache/origin/keys.js';
import type { Verdict, Wish } from '../cluster/broker.js';
import type { Cluster } from '../cluster/cluster.js';
import { ITINERARY_PARAMETER, queryWith, readItinerary } from '../cluster/itinerary.js';
import { TitleUpstream, UntakenError } from '../cluster/peers/title-upstream.js';
import { fileTypeOf } from '../media/file-types.js';
import type { Viewing } from '../replication/viewing.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Client } from './clients.js';
import { PROBE_BYTES_MAX } from './delivery.js';
import { exchanges } from './exchange.js';
import type { RawTarget } from './origin-route.js';
import { passThrough, type Passing } from './pass-through.js';
import { firstByteOf } from './ranges.js';

export interface DiversionParts extends Omit<Passing, 'upstream'> {
  readonly cluster: Cluster;
  readonly queries: () => Queries;
}

/** One request's way to another host. Each method that resolves with true has answered it. */
export class Diversion {
  /** A player drops its credentials at a redirect to another host, so one that has any is relayed. */
  readonly redirects: boolean;
  private readonly wish: Wish;
  /** For when this host has no room. A viewer who has been seated since its redirects may go back to a host that it passed. */
  private readonly onwardWish: Wish;
  /** At the origin. Undefined for what is not worth a redirect, such as a playlist or its segments. */
  private readonly name: Keyed | undefined;

  constructor(
    private readonly parts: DiversionParts,
    path: string,
    private readonly raw: RawTarget,
    viewer: Client,
    private readonly response: ServerResponse,
  ) {
    const { cluster, queries } = parts;
    const { method, headers } = response.req;
    const offset = firstByteOf(headers.range);
    const last = Number(/^bytes=\d+-(\d+)$/i.exec(headers.range ?? '')?.[1] ?? Infinity);
    const itinerary = readItinerary(new URLSearchParams(raw.query).get(ITINERARY_PARAMETER));
    this.wish = { path, offset, viewer, itinerary, reserves: method === 'GET' && last - offset >= PROBE_BYTES_MAX };
    const isReturn = cluster.offers.wasTaken(itinerary.offerId);
    this.onwardWish = isReturn ? { ...this.wish, itinerary: readItinerary(null) } : this.wish;
    this.redirects = cluster.redirects && headers.authorization === undefined;
    this.name = cluster.parts.proxy && keyOf(raw.path, raw.query, queries(), raw.isSigned);
  }

  /** For a path at which this host has no title of its own. */
  async sendAway(): Promise<boolean> {
    const { parts, wish, name } = this;
    const { broker, purges } = parts.cluster;
    const verdict = await this.toOwner(wish);
    if (verdict === 'full') throw parts.refusals.refuse('disk', wish.path, wish.viewer.address);
    if (verdict === 'answered' || !name) return verdict === 'answered';
    await purges.settledFor(name);
    broker.count(wish, name);
    const isTitle =
      fileTypeOf(wish.path).role === 'title' && !parts.cluster.parts.proxy!.cache.directory.isListed(wish.path);
    return this.redirects && isTitle && wish.reserves && this.follow(await broker.toBetterHost(wish, name));
  }

  /** For a viewer whom this host has no room for. With `mayRelay`, another that would have to fetch it will do. */
  async sendOn({ origin }: ServedTitle, mayRelay: boolean): Promise<boolean> {
    const { parts, onwardWish: wish } = this;
    if (origin !== 'cached') return !mayRelay && (await this.toOwner(wish)) === 'answered';
    return this.redirects && this.follow(await parts.cluster.broker.toOtherHost(wish, this.name!, mayRelay));
  }

  /** The place that was set aside for this viewer, if there is one. */
  takeOffer(title: ServedTitle): Viewing | undefined {
    return this.parts.cluster.offers.take(this.wish.itinerary.offerId, title);
  }

  /** The viewer had a place here already. */
  withdrawOffer(): void {
    this.parts.cluster.offers.withdraw(this.wish.itinerary.offerId);
  }

  private async toOwner(wish: Wish): Promise<'answered' | 'full' | undefined> {
    if (!this.redirects) return this.relay();
    const verdict = await this.parts.cluster.broker.toOwner(wish);
    return this.follow(verdict) ? 'answered' : verdict && 'full';
  }

  private async relay(): Promise<'answered' | 'full' | undefined> {
    const { parts, response } = this;
    const { hosts, counts } = parts.cluster;
    const { path, viewer } = this.wish;
    const upstream = new TitleUpstream(
      hosts,
      { verb: 'title', path, viewer },
      (bytes) => (counts.relayedBytes += bytes),
    );
    try {
      exchanges.delete(response);
      await passThrough({ ...parts, upstream }, { key: path, target: path, path }, false, response.req, response);
      counts.relays++;
      return 'answered';
    } catch (error) {
      if (!(error instanceof UntakenError) || response.headersSent) throw error;
      return error.isFull ? 'full' : undefined;
    }
  }

  private follow(verdict: Verdict): boolean {
    if (typeof verdict !== 'object') return false;
    const { response, raw } = this;
    // As it was sent, since a folder's signature lies in the path.
    const [path] = /\/media\/[^?]*/.exec(response.req.url!.replace(/^https?:\/\/[^/]*/i, ''))!;
    const location = `${verdict.presence.publicUrl}${path}?${queryWith(raw.query, verdict.itinerary)}`;
    exchanges.delete(response);
    response.removeHeader('Cache-Status');
    response.writeHead(307, { Location: location, 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
    return true;
  }
}
