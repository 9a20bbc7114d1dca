import type { ServerResponse } from 'node:http';
import { stateOf } from '../replication/redundancy.js';
import type { ServedTitle, Shelf } from '../store/shelf.js';
import { searchPaths } from '../store/title-search.js';
import { HttpError, replyJson } from './replies.js';

const PAGE_LENGTH_DEFAULT = 200;
const PAGE_LENGTH_MAX = 1000;
const WORDS_LENGTH_MAX = 200;
const SEARCHES_MAX = 16;

export interface ListedTitle {
  readonly path: string;
  readonly url: string;
  readonly sizeBytes: number;
  readonly contentType: string;
  readonly streamed: boolean;
  readonly origin: ServedTitle['origin'];
  readonly state: 'good' | 'degraded' | 'lost';
  readonly copies: number;
  readonly placement: readonly { readonly disks: readonly string[]; readonly state: string }[];
  /** Only for a cached title. */
  readonly cachedBytes?: number;
}

export interface Listing {
  readonly shelf: Pick<Shelf, 'paths' | 'peek'>;
  /** The origin's titles of which something is held. */
  readonly cached: { paths(): Iterable<string>; describe(path: string): ListedTitle | undefined } | undefined;
  /** The good copies that an added title should have. */
  readonly copies: () => number;
  readonly signed: (url: string) => string;
}

/** /api/titles. It works from memory. */
export class TitleList {
  private searches = 0;

  constructor(private readonly listing: Listing) {}

  /** This host's own title hides the origin's. */
  describe(path: string): ListedTitle | undefined {
    const { shelf, cached, copies, signed } = this.listing;
    const own = shelf.peek(path);
    const title = own ? describeOwn(own, copies()) : cached?.describe(path);
    return title && { ...title, url: signed(title.url) };
  }

  async reply(query: URLSearchParams, response: ServerResponse): Promise<void> {
    const { words, after, limit, withCached } = parse(query);
    const { shelf, cached } = this.listing;
    if (this.searches >= SEARCHES_MAX)
      throw new HttpError(503, 'too many searches are under way', { 'Retry-After': 1 });
    const left = new AbortController();
    response.once('close', () => left.abort());
    const search = { words, after, limit: limit + 1, signal: left.signal };
    this.searches++;
    const paths = await searchPaths(shelf, withCached && cached ? cached.paths() : [], search).finally(
      () => this.searches--,
    );
    const titles = paths.slice(0, limit).flatMap((path) => this.describe(path) ?? []);
    replyJson(response, { titles, next: paths.length > limit ? paths[limit - 1] : null });
  }
}

function parse(query: URLSearchParams) {
  const limit = Number(query.get('limit') ?? PAGE_LENGTH_DEFAULT);
  if (!Number.isInteger(limit) || limit < 1 || limit > PAGE_LENGTH_MAX) {
    throw new HttpError(400, `limit must be a whole number from 1 to ${PAGE_LENGTH_MAX}`);
  }
  const words = query.get('search') ?? '';
  if (words.length > WORDS_LENGTH_MAX)
    throw new HttpError(400, `search may have ${WORDS_LENGTH_MAX} characters at most`);
  const cached = query.get('cached') ?? 'false';
  if (cached !== 'true' && cached !== 'false') throw new HttpError(400, 'cached must be true or false');
  return { words, after: (query.get('after') ?? '').normalize('NFC'), limit, withCached: cached === 'true' };
}

function describeOwn(title: ServedTitle, copiesWanted: number): ListedTitle {
  const { path, sizeBytes, contentType, streamed, origin } = title;
  const stored = title.stored();
  return {
    path,
    url: `/media/${path.split('/').map(encodeURIComponent).join('/')}`,
    ...{ sizeBytes, contentType, streamed, origin },
    state: stored?.kind === 'added' ? stateOf(stored, copiesWanted) : 'good',
    copies: title.copies().filter(({ damaged }) => !damaged).length,
    placement: placementOf(stored),
  };
}

export function placementOf(stored: ReturnType<ServedTitle['stored']>): ListedTitle['placement'] {
  return (stored?.copies ?? []).map(({ disks, state }) => ({ disks: disks.map((disk) => disk?.path ?? '?'), state }));
}
