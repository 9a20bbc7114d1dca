import { unescape } from 'node:querystring';

/** `keep`: the query is sent and is part of the key. `ignore`: it is only sent. `drop`: neither. */
export type Queries = 'keep' | 'ignore' | 'drop';

export interface Keyed {
  /** What it is cached under. */
  readonly key: string;
  /** What the origin is asked for. */
  readonly target: string;
  /** Decoded, without the query. */
  readonly path: string;
}

const targetBytesMax = 2048;

/**
 * Takes the request's path after /media/ and its query, a character for each byte, as Node gives them. The origin is
 * asked for the key's spelling of the path, not the viewer's: if it told two spellings apart, one could poison the other.
 */
export function keyOf(rawPath: string, rawQuery: string, queries: Queries, isSigned = false): Keyed | undefined {
  const names = namesOf(rawPath);
  const query = queries === 'drop' ? '' : originQuery(rawQuery, isSigned);
  if (!names || query === undefined) return undefined;
  const spelt = names.map(spell).join('/');
  const target = query ? `${spelt}?${query}` : spelt;
  if (target.length > targetBytesMax) return undefined;
  return { key: queries === 'keep' ? target : spelt, target, path: names.join('/') };
}

/** For a name as a person types it: the decoded path, and perhaps `?` and a query. */
export function keyOfName(name: string, queries: Queries): Keyed | undefined {
  const [path, query] = splitTarget(Buffer.from(name).toString('latin1'));
  return keyOf(path.replaceAll('%', '%25'), query, queries);
}

/** Whether it can be put after the origin's URL as it is, and stays under it. */
export function isSafeTarget(target: string): boolean {
  return /^[!-~]+$/.test(target) && !target.includes('#') && namesOf(splitTarget(target)[0]) !== undefined;
}

export function splitTarget(target: string): [path: string, query: string] {
  const mark = target.indexOf('?');
  return mark < 0 ? [target, ''] : [target.slice(0, mark), target.slice(mark + 1)];
}

/** Percent-encodes the bytes that cannot stand in a request line. */
export function escapeBytes(bytes: string): string {
  return bytes.replace(/[ #\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

function namesOf(rawPath: string): string[] | undefined {
  if (rawPath.length > 3 * targetBytesMax || !isBytes(rawPath)) return undefined;
  try {
    const names = escapeBytes(rawPath).split('/').map(decodeURIComponent);
    return names.every((name) => isPlainName(name)) ? names : undefined;
  } catch {
    return undefined;
  }
}

/** Servers may decode again, cut at `;`, trim, or fold look-alikes such as U+FF0E, so it must be harmless after each. */
function isPlainName(name: string, decodingsLeft = 4): boolean {
  if (/^\s*([.;]|$)|[/\\\p{Cc}]/u.test(name) || /(^|[/\\])\.\.?([/\\;]|$)/.test(name.normalize('NFKC'))) return false;
  const decoded = name
    .replace(/(%[\da-f]{2})+/gi, (run) => unescape(run))
    .replace(/%u([\da-f]{4})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
  return decoded === name || (decodingsLeft > 0 && isPlainName(decoded, decodingsLeft - 1));
}

/** Packagers give a meaning to `,`, `=` and the like, so they stay bare. S3 reads a bare `+` as a space. */
function spell(name: string): string {
  return encodeURIComponent(name).replace(/%(24|26|2C|3A|3B|3D|40)/g, decodeURIComponent);
}

function originQuery(rawQuery: string, isSigned: boolean): string | undefined {
  if (!isBytes(rawQuery)) return undefined;
  const own = ['viewer', 'rondo_via', ...(isSigned ? ['expires', 'signature'] : [])];
  return escapeBytes(rawQuery)
    .split('&')
    .filter((parameter) => !own.includes(unescape(parameter.split('=', 1)[0]!)))
    .join('&');
}

function isBytes(text: string): boolean {
  return /^[ -~\x80-\xff]*$/.test(text);
}
