/** Who may read the daemon's pages, and who may make changes. */
import type { IncomingMessage } from 'node:http';
import { loopback } from '../access/addresses.js';
import { credentialOf } from '../access/token.js';
import { HttpError } from './replies.js';

const FORWARDING_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|(x|true|x-cluster)-client-ip|cf-connecting-ip)$/;
const BASIC_CHALLENGE = 'Basic realm="Rondo", charset="UTF-8"';

export interface AdminAccess {
  readonly token: string | undefined;
  /** The request came through the admin socket. */
  readonly trusted: boolean;
}

/** Throws unless the request has the token. `why` says what makes it necessary. */
export function checkAccess({ token, trusted }: AdminAccess, request: IncomingMessage, why = ''): void {
  if (trusted) return;
  if (!token) {
    const cure = 'set admin.token or admin.token_file, or use the admin socket';
    throw new HttpError(403, `${why}${why && ', and '}no token is configured; ${cure}`);
  }
  const credential = credentialOf(request.headers.authorization, token);
  const reads = isReading(request);
  if (credential === 'bearer' || (credential === 'basic' && reads)) return;
  const cure = `send the header "Authorization: Bearer TOKEN"${reads ? ', or give the token as the password' : ''}`;
  const message = credential === 'wrong' ? 'the token is wrong' : `${why}${why && '; '}${cure}`;
  throw new HttpError(401, message, { 'WWW-Authenticate': reads ? [BASIC_CHALLENGE, 'Bearer'] : 'Bearer' });
}

/** A page needs no token from a program on this host, unless it would give away signed URLs. */
export function checkPageAccess(access: AdminAccess, request: IncomingMessage, showsSignatures: boolean): void {
  if (showsSignatures) checkAccess(access, request, 'media is signed, so this needs the token');
  else if (!isLocal(request)) checkAccess(access, request, 'this needs the token except at localhost');
}

/** Throws if a browser sends the request for a page of another site. Following a link from there is allowed. */
export function checkSameSite(request: IncomingMessage): void {
  const { origin, host, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = request.headers;
  if (site === 'same-origin' || site === 'none' || (destination === 'document' && isReading(request))) return;
  // Browsers send Sec-Fetch-Site only to HTTPS and localhost. Elsewhere, Origin comes with whatever could do harm.
  const isOwn = origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  if (site !== undefined || !isOwn) throw new HttpError(403, 'a page of another site may not use this route');
}

function isReading({ method }: IncomingMessage): boolean {
  return method === 'GET' || method === 'HEAD';
}

function isLocal({ socket, headers, httpVersion }: IncomingMessage): boolean {
  // With nothing but proxy_pass, nginx adds no header, and shows itself only by speaking HTTP/1.0.
  const isForwarded = httpVersion === '1.0' || Object.keys(headers).some((name) => FORWARDING_HEADER.test(name));
  return !isForwarded && loopback.has(socket.remoteAddress ?? '') && namesThisHost(headers.host ?? '');
}

/** Anyone can point a name of their own at 127.0.0.1, and their pages are then of the same origin as the API. */
function namesThisHost(host: string): boolean {
  const name = host.toLowerCase().replace(/^\[(.*)\](?::\d+)?$|^([^:]*):\d+$/, '$1$2');
  return /^(localhost\.?|0\.0\.0\.0|::)$/.test(name) || loopback.has(name);
}
