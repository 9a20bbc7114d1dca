import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Cache, CacheOutcome } from '../cache/cache.js';
import type { CachedTitle } from '../cache/cached-title.js';
import { keyOf } from '../cache/origin/keys.js';
import { fileTypeOf } from '../media/file-types.js';
import { originCookiesOf, passThrough, type Passing } from './pass-through.js';
import { firstByteOf, parseRange, type ByteRange } from './ranges.js';
import { HttpError } from './replies.js';

/** RFC 9211. */
export const CACHE_STATUS: Record<CacheOutcome, string> = {
  hit: 'Rondo; hit',
  partial: 'Rondo; fwd=partial',
  miss: 'Rondo; fwd=miss',
  pass: 'Rondo; fwd=bypass',
};

export interface OriginParts extends Passing {
  readonly cache: Cache;
  readonly queries: () => 'keep' | 'ignore' | 'drop';
  /** Whether a Via header shows that this daemon has sent the request itself. */
  readonly isOwn: (via: string | undefined) => boolean;
  /** Whether an Authorization header is meant for this daemon, and so must not reach the origin. */
  readonly isAdmin: (authorization: string) => boolean;
}

/** What follows /media/ in a request, as it was sent. */
export interface RawTarget {
  readonly path: string;
  readonly query: string;
  /** Its `expires` and `signature` are this daemon's, and not the origin's. */
  readonly isSigned: boolean;
}

/** Requests for what this host has no title of its own for. */
export class OriginRoute {
  constructor(private readonly parts: OriginParts) {}

  /** The title to answer with, or undefined if the origin's own answer has been passed on. */
  async find(raw: RawTarget, request: IncomingMessage, response: ServerResponse): Promise<CachedTitle | undefined> {
    const { cache, queries, isOwn, isAdmin } = this.parts;
    const { via, range, authorization } = request.headers;
    if (isOwn(via)) throw new HttpError(508, 'origin.url leads back to this daemon');
    const name = keyOf(raw.path, raw.query, queries(), raw.isSigned);
    if (!name) throw new HttpError(404, 'there is no such title');
    const hasCredentials = authorization !== undefined && !isAdmin(authorization);
    const offset = firstByteOf(range);
    let title = hasCredentials ? 'unshared' : await cache.find(name, offset, false, via);
    const canServe = (found: CachedTitle) => {
      const asked = request.method === 'HEAD' ? 'unsatisfiable' : parseRange(range, found.sizeBytes);
      return asked === 'unsatisfiable' || found.canServe(asked?.start ?? 0, asked?.end ?? found.sizeBytes);
    };
    if (typeof title === 'object' && offset === 0 && !canServe(title)) title = await cache.find(name, 0, true, via);
    // An origin may hide a title from whoever lacks its cookie.
    if (title === 'absent' && originCookiesOf(request.headers).length === 0) {
      throw new HttpError(404, 'there is no such title, here or at the origin');
    }
    if (typeof title === 'object' && canServe(title)) return title;
    cache.requests.pass++;
    response.setHeader('Cache-Status', CACHE_STATUS.pass);
    const passed = await passThrough(this.parts, name, hasCredentials, request, response);
    if (passed) cache.directory.learnLength(name.key, passed.validator, passed.sizeBytes);
    return undefined;
  }

  /** So that players and caches further on keep it no longer than the origin allows. */
  headersFor({ entry: { notes }, path }: CachedTitle): OutgoingHttpHeaders {
    const isPlaylist = fileTypeOf(path.split('?')[0]!).role === 'playlist';
    const implied = isPlaylist ? 'no-cache' : `max-age=${Math.floor(notes.lifetimeMs / 1000)}`;
    return {
      'Cache-Control': notes.cacheControl ?? implied,
      Age: Math.max(0, Math.floor((Date.now() - notes.bornMs) / 1000)),
    };
  }

  /** Counts a request whose body is about to be sent. */
  statusOf(title: CachedTitle, { start, end }: ByteRange): string {
    const outcome = title.outcomeOf(start, end);
    this.parts.cache.requests[outcome]++;
    return CACHE_STATUS[outcome];
  }
}
