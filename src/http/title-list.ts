import type { ServerResponse } from 'node:http';
import { escapeHtml } from '../base/text.js';
import type { Catalog } from '../store/catalog.js';
import { HttpError, reply, replyJson } from './replies.js';

const PAGE_LENGTH_DEFAULT = 200;
const PAGE_LENGTH_MAX = 1000;

function pageOf(catalog: Pick<Catalog, 'list'>, query: URLSearchParams) {
  const limit = Number(query.get('limit') ?? PAGE_LENGTH_DEFAULT);
  if (!Number.isInteger(limit) || limit < 1 || limit > PAGE_LENGTH_MAX) {
    throw new HttpError(400, `limit must be a whole number from 1 to ${PAGE_LENGTH_MAX}`);
  }
  const found = catalog.list({ after: query.get('after') ?? undefined, limit: limit + 1 });
  const titles = found.slice(0, limit).map(({ path, sizeBytes, contentType, streamed, copies }) => ({
    path,
    url: `/media/${path.split('/').map(encodeURIComponent).join('/')}`,
    sizeBytes,
    contentType,
    streamed,
    copies: copies.length,
  }));
  return { titles, next: found.length > limit ? titles[limit - 1]!.path : null };
}

export function replyTitles(catalog: Pick<Catalog, 'list'>, query: URLSearchParams, response: ServerResponse): void {
  replyJson(response, pageOf(catalog, query));
}

export function replyTitlePage(catalog: Pick<Catalog, 'list'>, query: URLSearchParams, response: ServerResponse): void {
  const { titles, next } = pageOf(catalog, query);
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
