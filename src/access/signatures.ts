/**
 * Signed URLs. A signature is the HMAC-SHA256, in hex, of the expiry, a newline and the decoded path. It leaves out the
 * scheme and the host, so it survives a redirect to any host that has the key.
 *
 * A file's signature goes in the query. HLS and DASH players drop the query when they follow a playlist, so a folder's
 * goes in the path: /media/~EXPIRES.DEPTH.SIGNATURE/PATH covers all that shares the first DEPTH names of PATH.
 */
import { createHmac } from 'node:crypto';
import { unescape } from 'node:querystring';
import { isSameSecret } from './token.js';

export const MEDIA_PREFIX = '/media/';
const IN_PATH = /^~(\d{1,12})\.(\d{1,3})\.([\da-f]{64})\//;

/** What a URL offers as its right to a title. */
export interface Ticket {
  /** Seconds since 1970, as they were written. */
  readonly expires: string;
  readonly signature: string;
  /** How many names of the path it covers, if it is for a folder. */
  readonly depth?: number;
}

/** Takes what follows /media/, as it was sent. The path comes back without the ticket. */
export function takeTicket(rawPath: string, query: URLSearchParams): { rawPath: string; ticket: Ticket | undefined } {
  const [prefix, expires = '', depth, signature = ''] = IN_PATH.exec(rawPath) ?? [];
  if (prefix) return { rawPath: rawPath.slice(prefix.length), ticket: { expires, signature, depth: Number(depth) } };
  const offered = query.get('signature');
  return {
    rawPath,
    ticket: offered === null ? undefined : { expires: query.get('expires') ?? '', signature: offered },
  };
}

/** The URL, from /media/ on, of a title's decoded path. With a `depth`, it covers that folder above the title. */
export function signedUrl(key: string, path: string, expiresSeconds: number, depth?: number): string {
  const expires = String(expiresSeconds);
  const signature = signatureOf(key, expires, scopeOf(path, depth));
  const encoded = path.split('/').map(encodeURIComponent).join('/');
  if (depth !== undefined) return `${MEDIA_PREFIX}~${expires}.${depth}.${signature}/${encoded}`;
  return `${MEDIA_PREFIX}${encoded}?expires=${expires}&signature=${signature}`;
}

/** Whether one of the keys has signed the ticket for this decoded path. It may have expired. */
export function isAuthentic(keys: readonly string[], path: string, { expires, signature, depth }: Ticket): boolean {
  const names = path.split('/');
  if (!/^\d{1,12}$/.test(expires) || names.includes('..') || names.length <= (depth ?? 0)) return false;
  return keys.some((key) => isSameSecret(signature, signatureOf(key, expires, scopeOf(path, depth))));
}

/** A URL as a log may show it. Two signed URLs of one title come out the same. */
export function withoutSignature(url: string): string {
  const [, path = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  const nameOf = (parameter: string) => unescape(parameter.split('=', 1)[0]!);
  const parameters = query?.split('&') ?? [];
  const isSigned = parameters.some((parameter) => nameOf(parameter) === 'signature');
  const kept = parameters.filter((parameter) => !isSigned || !['expires', 'signature'].includes(nameOf(parameter)));
  const bare = path.replace(/\/(?:~|%7e)\d+\.\d+\.[\da-f]{32,}/gi, '') + (kept.length > 0 ? `?${kept.join('&')}` : '');
  // A page may have escaped the URL once too often, and it is then one slip away from working.
  return bare.replace(/(signature(?:=|%3d))[\da-f]{32,}/gi, '$1-');
}

function scopeOf(path: string, depth: number | undefined): string {
  const names = path.normalize('NFC').split('/');
  return MEDIA_PREFIX + (depth === undefined ? names : [...names.slice(0, depth), '']).join('/');
}

function signatureOf(key: string, expires: string, scope: string): string {
  return createHmac('sha256', key).update(`${expires}\n${scope}`).digest('hex');
}
