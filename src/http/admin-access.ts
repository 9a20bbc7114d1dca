import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpError } from './replies.js';

const BEARER = /^Bearer +(.+)$/i;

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
  const { authorization = '' } = request.headers;
  if (bearsToken(authorization, token)) return;
  const message = BEARER.test(authorization) ? 'the token is wrong' : 'send the header "Authorization: Bearer TOKEN"';
  throw new HttpError(401, message, { 'WWW-Authenticate': 'Bearer' });
}

export function bearsToken(authorization: string, token: string | undefined): boolean {
  const offered = BEARER.exec(authorization)?.[1];
  // Digests are of one length, so the comparison does not give away the token's.
  return offered !== undefined && token !== undefined && timingSafeEqual(digestOf(offered), digestOf(token));
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
