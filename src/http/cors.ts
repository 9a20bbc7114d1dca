import type { IncomingMessage, ServerResponse } from 'node:http';

const REQUEST_HEADERS = 'Range, If-Range, If-Match, If-None-Match, If-Modified-Since, If-Unmodified-Since';
const RESPONSE_HEADERS = 'Accept-Ranges, Content-Length, Content-Range, ETag, Retry-After';

/** Lets pages of these origins, or of any with `*`, read the response. */
export function allowOrigins(origins: readonly string[], request: IncomingMessage, response: ServerResponse): void {
  if (origins.length === 0) return;
  const allowed = origins.includes('*') ? '*' : origins.find((origin) => origin === request.headers.origin);
  if (allowed !== '*') response.setHeader('Vary', 'Origin');
  if (!allowed) return;
  response.setHeader('Access-Control-Allow-Origin', allowed);
  response.setHeader('Access-Control-Expose-Headers', RESPONSE_HEADERS);
  if (request.method !== 'OPTIONS') return;
  response.setHeader('Access-Control-Allow-Methods', 'GET, HEAD');
  response.setHeader('Access-Control-Allow-Headers', REQUEST_HEADERS);
  response.setHeader('Access-Control-Max-Age', '7200');
}
