import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpError } from './replies.js';

export interface AdminAccess {
  readonly token: string | undefined;
  /** The request came through the admin socket. */
  readonly trusted: boolean;
}

export function checkAccess({ token, trusted }: AdminAccess, request: IncomingMessage): void {
  if (trusted) return;
  if (!token) {
    throw new HttpError(403, 'no token is configured; set admin.token or admin.token_file, or use the admin socket');
  }
  const offered = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  // Digests are of one length, so the comparison does not give away the token's.
  if (offered !== undefined && timingSafeEqual(digestOf(offered), digestOf(token))) return;
  const message = offered === undefined ? 'send the header "Authorization: Bearer TOKEN"' : 'the token is wrong';
  throw new HttpError(401, message, { 'WWW-Authenticate': 'Bearer' });
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
