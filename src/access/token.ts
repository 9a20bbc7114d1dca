import { createHash, timingSafeEqual } from 'node:crypto';

/** `bearer` may do anything. `basic` may only read, since a browser sends it by itself, whichever page asks. */
export type Credential = 'bearer' | 'basic' | 'wrong' | 'none';

/** What an Authorization header proves. Under Basic the token is the password, with any name. */
export function credentialOf(authorization: string | undefined, token: string | undefined): Credential {
  const [, scheme, value] = /^(Bearer|Basic) +(.+)$/i.exec(authorization ?? '') ?? [];
  if (scheme === undefined || value === undefined) return 'none';
  const isBasic = scheme.toLowerCase() === 'basic';
  const offered = isBasic
    ? Buffer.from(value, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : value;
  if (token === undefined || !isSameSecret(offered, token)) return 'wrong';
  return isBasic ? 'basic' : 'bearer';
}

export function bearsToken(authorization: string | undefined, token: string | undefined): boolean {
  return ['bearer', 'basic'].includes(credentialOf(authorization, token));
}

/** In constant time. Digests are of one length, so the comparison does not give away the secret's. */
export function isSameSecret(offered: string, secret: string): boolean {
  return timingSafeEqual(digestOf(offered), digestOf(secret));
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
