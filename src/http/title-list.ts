import type { ServerResponse } from 'node:http';
import { escapeHtml } from '../base/text.js';
import { stateOf } from '../replication/redundancy.js';
import type { ServedTitle, Shelf } from '../store/shelf.js';
import { HttpError, reply, replyJson } from './replies.js';

const PAGE_LENGTH_DEFAULT = 200;
const PAGE_LENGTH_MAX = 1000;

export interface Listing {
  readonly shelf: Pick<Shelf, 'list'>;
  /** The good copies that an added title should have. */
  readonly copies: number;
}

function describe(title: ServedTitle, copiesWanted: number) {
  const { path, sizeBytes, contentType, streamed, origin } = title;
  const stored = title.stored();
  return {
    path,
    url: `/media/${path.split('/').map(encodeURIComponent).join('/')}`,
    ...{ sizeBytes, contentType, streamed, origin },
    state: stored?.kind === 'added' ? stateOf(stored, copiesWanted) : 'good',
    copies: title.copies().filter(({ damaged }) => !damaged).length,
    placement: (stored?.copies ?? []).map(({ disks, state }) => ({
      disks: disks.map((disk) => disk?.path ?? '?'),
      state,
    })),
  };
}

function pageOf(listing: Listing, query: URLSearchParams) {
  const limit = Number(query.get('limit') ?? PAGE_LENGTH_DEFAULT);
  if (!Number.isInteger(limit) || limit < 1 || limit > PAGE_LENGTH_MAX) {
    throw new HttpError(400, `limit must be a whole number from 1 to ${PAGE_LENGTH_MAX}`);
  }
  const found = listing.shelf.list({ after: query.get('after') ?? undefined, limit: limit + 1 });
  const titles = found.slice(0, limit).map((title) => describe(title, listing.copies));
  return { titles, next: found.length > limit ? titles[limit - 1]!.path : null };
}

export function replyTitles(listing: Listing, query: URLSearchParams, response: ServerResponse): void {
  replyJson(response, pageOf(listing, query));
}

export function replyTitlePage(listing: Listing, query: URLSearchParams, response: ServerResponse): void {
  const { titles, next } = pageOf(listing, query);
  const items = titles.map(({ path, url }) => `<li><a href=".${escapeHtml(url)}">${escapeHtml(path)}</a></li>`);
  const page = `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark">
<title>Rondo</title>
<h1>Rondo</h1>
${items.length > 0 ? `<ul>\n${items.join('\n')}\n</ul>` : '<p>No titles have been found.</p>'}
${next === null ? '' : `<p><a href="?after=${escapeHtml(encodeURIComponent(next))}">More</a></p>`}
<p><a href="api/status">Status</a></p>
</html>
`;
  reply(response, 200, 'text/html', page, { 'Content-Security-Policy': "default-src 'none'" });
}
