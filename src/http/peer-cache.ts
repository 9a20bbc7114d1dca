import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Log } from '../base/log.js';
import type { Cache } from '../cache/cache.js';
import type { CachedTitle } from '../cache/cached-title.js';
import type { Keyed } from '../cache/origin/keys.js';
import type { Entry } from '../cache/titles/entry.js';
import type { Cluster } from '../cluster/cluster.js';
import { heldTo } from '../cluster/directory/stock.js';
import { DECLINED, type CallOf } from '../cluster/peers/call.js';
import { homeOf } from '../cluster/routing.js';
import { playableOf, sendSeated, sendUnreserved, type Delivery, type DeliveryParts } from './delivery.js';
import { titleKeyOf } from './places.js';
import { firstByteOf, parseRange } from './ranges.js';
import { HttpError } from './replies.js';

/** A host fetches a title a few seconds of play at a time. Its place waits this long for its next range. */
export const PEER_RESUME_MS = 30_000;

export function declined(reason: string): HttpError {
  return new HttpError(DECLINED, `this host declines: ${reason}`, {}, { reason });
}

/** Its `viewers` are the other hosts' fetches alone. */
export interface PeerCacheParts extends DeliveryParts {
  readonly cluster: Cluster;
  readonly cache: Cache;
  readonly log: Log;
  readonly isServing: () => boolean;
}

/** Gives another host a range of an origin's title, under the origin's own validators, and through admission. */
export class PeerCache {
  constructor(private readonly parts: PeerCacheParts) {}

  async answer(from: string, call: CallOf<'cache'>, response: ServerResponse): Promise<void> {
    const { cluster, cache } = this.parts;
    const name = cluster.parts.nameOf(call.target);
    if (!name) throw declined('absent');
    if (call.purge) cluster.purges.adopt(call.purge);
    await cluster.purges.settledFor(name);
    if (call.isListed) cache.directory.noteListed(name.path);
    const fetches = this.mayFetch(name, call);
    const done = cluster.upstream!.fetchesFor(name.key, call.trail);
    try {
      await this.answerWith(from, await this.find(name, fetches, response.req.headers), fetches, response);
    } finally {
      done();
    }
  }

  /** Not for one whom this host is itself waiting for, nor for one who takes it for a home that it is not. */
  private mayFetch({ key }: Keyed, { level, trail }: CallOf<'cache'>): boolean {
    const { cluster, log } = this.parts;
    const { hosts, counts } = cluster;
    if (level === 'sibling') return false;
    if (!trail.includes(hosts.self.id)) return level === 'parent' || homeOf(hosts.view(), key) === hosts.self;
    if (level === 'parent' && counts.loops++ === 0) log.warn('cluster.parent leads in a circle back to this host');
    return false;
  }

  private async find(name: Keyed, fetches: boolean, headers: IncomingHttpHeaders): Promise<CachedTitle> {
    const { cache } = this.parts;
    const known = cache.register.entries.get(name.key);
    // The asker has judged the version's freshness for itself.
    const goesOn = known !== undefined && headers['if-range'] !== undefined && isAskers(known, headers);
    const differs = known !== undefined && isAskers(known, headers) === false;
    if (goesOn && fetches) known.target = name.target;
    if (goesOn || (!fetches && known?.isFresh(Date.now()) && !differs)) return cache.titleOf(known);
    const title = fetches ? await cache.find(name, firstByteOf(headers.range), differs) : 'absent';
    if (typeof title === 'string') throw declined(title);
    // Only the origin may tell a viewer's host that its version is gone.
    if (headers['if-range'] !== undefined && !isAskers(title.entry, headers)) throw declined('version');
    return title;
  }

  private async answerWith(from: string, title: CachedTitle, fetches: boolean, response: ServerResponse) {
    const { entry, sizeBytes } = title;
    const { headers } = response.req;
    if (!entry.canRefetch) throw declined('version');
    if (headers['if-range'] === undefined && isAskers(entry, headers)) {
      return void response.writeHead(304, headersOf(entry)).end();
    }
    const asked = parseRange(headers.range, sizeBytes);
    if (typeof asked !== 'object') throw declined('range');
    const ceiling = fetches ? sizeBytes : heldTo(entry, asked.start);
    const range = { start: asked.start, end: Math.min(asked.end, ceiling) };
    if (range.end <= range.start) throw declined('absent');
    const extent = {
      'Content-Length': range.end - range.start,
      'Content-Range': `bytes ${range.start}-${range.end - 1}/${sizeBytes}`,
    };
    const begin = () => void response.writeHead(206, { ...headersOf(entry), ...extent });
    return this.send(from, { title, range, response, begin, ceiling }, fetches);
  }

  private async send(from: string, delivery: Delivery, mayRelay: boolean): Promise<void> {
    const { desk, viewers, isServing } = this.parts;
    const { title, range } = delivery;
    const playable = await playableOf(title, range);
    if (!playable) {
      const viewing = desk.browse(title, range.start);
      if (typeof viewing === 'string') throw declined(viewing);
      return sendUnreserved(this.parts, delivery, viewing);
    }
    const seat = viewers.seat({
      client: { address: from, agent: '', id: undefined, choseId: false },
      ...{ titleKey: titleKeyOf(title), offset: range.start },
      admit: () => (isServing() ? desk.admit(title, playable, range.start, mayRelay) : 'stopping'),
    });
    if (seat === 'disk') desk.requested(title, playable, undefined);
    if (typeof seat === 'string') throw declined(seat);
    if (seat.isFirst) desk.requested(title, playable, seat.place.viewing);
    return sendSeated(this.parts, delivery, seat);
  }
}

/** Whether this is the version that the asker has. Undefined if it has none. */
function isAskers({ notes }: Entry, headers: IncomingHttpHeaders): boolean | undefined {
  const { 'if-range': validator = headers['if-modified-since'], 'if-none-match': etag } = headers;
  if (validator !== undefined) return validator === notes.validator;
  return etag === undefined ? undefined : etag === notes.etag;
}

/** Both ends are rounded towards stale, so that no chain of hosts keeps a title fresh for longer than the origin said. */
function headersOf({ notes }: Entry): OutgoingHttpHeaders {
  const { etag, lastModified, contentType, cacheControl, lifetimeMs, bornMs } = notes;
  const statesLifetime = /max-?age|no-cache/i.test(cacheControl ?? '');
  const lifetime = statesLifetime ? [] : [`max-age=${Math.floor(lifetimeMs / 1000)}`];
  return {
    ...(etag !== undefined && { ETag: etag }),
    ...(lastModified !== undefined && { 'Last-Modified': lastModified }),
    'Content-Type': contentType,
    'Cache-Control': [cacheControl ?? [], lifetime].flat().join(', '),
    Age: Math.max(0, Math.ceil((Date.now() - bornMs) / 1000)),
  };
}
