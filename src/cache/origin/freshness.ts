import type { IncomingHttpHeaders } from 'node:http';
import { parseHttpDate } from '../../base/http-date.js';
import { isSendable, linesOf, valueOf, wordsOf } from './fields.js';

export interface Freshness {
  /** It may be kept, and given to other viewers. */
  readonly isShared: boolean;
  /** It is fresh while its age is less than this. */
  readonly lifetimeMs: number;
  /** When it arrived. */
  readonly ageMs: number;
  /** Once stale, it may not be served unchecked even while the origin is down. */
  readonly mustRevalidate: boolean;
  /** To send on. */
  readonly cacheControl: string | undefined;
}

type Directives = ReadonlyMap<string, readonly string[]>;

/** Names a viewer's place. From an origin that is a Rondo too, it is no sign that the answer is personal. */
export const VIEWER_COOKIE = 'rondo_viewer';
/** RFC 9111, section 1.2.2. */
const secondsMax = 2 ** 31;
/** Other fields are harmless, since a shared request carries none of the viewer's headers. */
const personalFields = ['*', 'cookie', 'authorization'];

/** RFC 9111 for a shared cache. Where directives conflict, the strictest holds. `nowMs` counts from the epoch. */
export function freshnessOf(
  headers: IncomingHttpHeaders,
  { nowMs, fallbackMs }: { readonly nowMs: number; readonly fallbackMs: number },
): Freshness {
  const lines = linesOf(headers, 'cache-control').filter(Boolean);
  const directives = directivesOf(lines);
  const hasAny = (...names: string[]) => names.some((name) => directives.has(name));
  const dateMs = parseHttpDate(valueOf(headers, 'date')) ?? nowMs;
  const statedMs = leastMs(directives.get('s-maxage') ?? directives.get('max-age'));
  const isShared =
    !hasAny('no-store', 'private') &&
    !wordsOf(headers, 'vary').some((field) => personalFields.includes(field)) &&
    (linesOf(headers, 'set-cookie').every((line) => line.startsWith(`${VIEWER_COOKIE}=`)) ||
      hasAny('public') ||
      (statedMs ?? 0) > 0);
  // Date has whole seconds, so what is left over is no sign of age.
  const apparentAgeMs = 1000 * Math.floor((nowMs - dateMs) / 1000);
  const cacheControl = lines.join(', ');
  return {
    isShared,
    lifetimeMs: hasAny('no-cache') ? 0 : (statedMs ?? impliedLifetimeMs(headers, dateMs, fallbackMs)),
    ageMs: Math.max(apparentAgeMs, millisecondsOf(wordsOf(headers, 'age')[0] ?? '')),
    // For a shared cache s-maxage implies proxy-revalidate (section 5.2.2.10).
    mustRevalidate: hasAny('must-revalidate', 'proxy-revalidate', 'no-cache', 's-maxage'),
    cacheControl: isSendable(cacheControl) ? cacheControl || undefined : isShared ? 'no-cache' : 'no-store',
  };
}

function impliedLifetimeMs(headers: IncomingHttpHeaders, dateMs: number, fallbackMs: number): number {
  if (wordsOf(headers, 'pragma').includes('no-cache')) return 0;
  // An Expires that is not a date, such as 0, lies in the past (section 5.3).
  const expiries = linesOf(headers, 'expires').map((line) => parseHttpDate(line) ?? -Infinity);
  if (expiries.length > 0) return Math.max(0, Math.min(...expiries) - dateMs);
  const modifiedMs = parseHttpDate(valueOf(headers, 'last-modified'));
  if (modifiedMs === undefined) return fallbackMs;
  return Math.max(0, Math.min(fallbackMs, Math.floor((dateMs - modifiedMs) / 10)));
}

function directivesOf(lines: readonly string[]): Directives {
  const directives = new Map<string, string[]>();
  for (const line of lines) {
    for (const [, name, quoted, bare] of line.matchAll(/([^\s,;="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*)))?/g)) {
      const values = directives.get(name!.toLowerCase()) ?? [];
      values.push(quoted ?? bare ?? '');
      directives.set(name!.toLowerCase(), values);
    }
  }
  return directives;
}

function leastMs(values: readonly string[] | undefined): number | undefined {
  return values && Math.min(...values.map(millisecondsOf));
}

function millisecondsOf(seconds: string): number {
  return /^\d+$/.test(seconds) ? 1000 * Math.min(Number(seconds), secondsMax) : 0;
}
