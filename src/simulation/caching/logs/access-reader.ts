// The common and combined formats of nginx and Apache, and Rondo's access log, which adds fields to the second.

import { isIP } from 'node:net';
import { keyOf, splitTarget, type Queries } from '../../../cache/origin/keys.js';
import { parseDate } from './dates.js';
import { detached, NO_BODY, type LeftOut, type Reading, type Skipped } from './records.js';

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
/** From the time on: the request, status and bytes, and perhaps the referrer and agent. Tabs may stand for spaces. */
const ENTRY = new RegExp(
  String.raw`\[(\d[^[\]]{9,39})\]\s+${QUOTED}\s+(\d{3})\s+(\d+|-)(?:\s+${QUOTED}\s+${QUOTED})?(?=\s|$)`,
);
const REQUEST = /^([A-Z]+) +(?:https?:\/\/[^/ ]+)?(\/.*?)(?: HTTP\/[\d.]+)?$/;
const FIELD = /\s(size|offset|ms|first|rate|cache)=(\S+)/g;
const RONDO_FIELDS = /\ssize=\S+ offset=\S+ ms=\S+ first=\S+ rate=\S+ cache=\S/;
/** A Range or a Content-Range header, among the extra fields. */
const RANGE = /\bbytes[= ](\d+)-\d*(?:\/(\d+))?(?![\d,])/g;
const KEYS_REMEMBERED_MAX = 200_000;

const NOT_AN_ENTRY: Skipped = { skipped: 'is not in the common or combined format' };
const FAILED: LeftOut = { leftOut: 'with an error' };
const NOT_MODIFIED: LeftOut = { leftOut: 'not modified (304)' };
const OTHER_STATUS: LeftOut = { leftOut: 'with a redirect or another status' };
const NOT_GET: LeftOut = { leftOut: 'with HEAD or another method than GET' };
const NOT_MEDIA: LeftOut = { leftOut: 'outside /media/' };
const PASSED: LeftOut = { leftOut: 'that Rondo was not allowed to cache' };

export function isAccessLine(line: string): boolean {
  return ENTRY.test(line);
}

export class AccessReader {
  format: 'common' | 'combined' | 'rondo' = 'common';
  private readonly keys = new Map<string, string>();
  private lastTime = { text: '', ms: NaN };

  constructor(private readonly queries: Queries) {}

  read(line: string): Reading {
    const entry = ENTRY.exec(line);
    if (!entry) return NOT_AN_ENTRY;
    const [matched, time = '', request = '', status, sent, , agent] = entry;
    const extra = line.slice(entry.index + matched.length);
    if (time !== this.lastTime.text) this.lastTime = { text: time, ms: parseDate(time, 'dmy') };
    if (Number.isNaN(this.lastTime.ms)) return { skipped: 'has a time that cannot be read' };
    const isRondo = extra !== '' && RONDO_FIELDS.test(extra);
    if (isRondo) this.format = 'rondo';
    else if (agent !== undefined && this.format === 'common') this.format = 'combined';

    if (Number(status) >= 400) return FAILED;
    if (status !== '200' && status !== '206') return status === '304' ? NOT_MODIFIED : OTHER_STATUS;
    const [, method, target = ''] = REQUEST.exec(request) ?? [];
    if (method !== 'GET') return NOT_GET;
    if (isRondo && !target.startsWith('/media/')) return NOT_MEDIA;
    if (sent === '-') return NO_BODY;
    const fields = fieldsOf(extra, isRondo, status === '206');
    if (fields.cache === 'pass') return PASSED;

    const { host, client } = partiesOf(line.slice(0, entry.index));
    const durationMs = amountOf(fields.ms);
    const offset = amountOf(fields.offset);
    return {
      atMs: this.lastTime.ms - (durationMs || 0),
      key: host + this.keyOf(target.slice(isRondo ? '/media/'.length : 1)),
      viewer: hashOf(/[?&]viewer=([^&]+)/.exec(target)?.[1] ?? `${client} ${agent ?? ''}`),
      bytes: Number(sent),
      offset: status === '200' ? 0 : offset,
      durationMs,
      isRange: status === '206',
      isFirst: fields.first === '1' ? true : fields.first === '0' ? false : undefined,
      sizeBytes: amountOf(fields.size),
      bytesPerSecond: amountOf(fields.rate),
      cost: NaN,
    };
  }

  /** The daemon's own key. A path that the daemon would refuse, such as a folder's, stays as it was written. */
  private keyOf(target: string): string {
    let key = this.keys.get(target);
    if (key !== undefined) return key;
    const own = detached(target);
    const [path, query] = splitTarget(bytesOf(own));
    key = keyOf(path, query, this.queries, true)?.key ?? (this.queries === 'keep' ? own : path);
    if (this.keys.size === KEYS_REMEMBERED_MAX) this.keys.clear();
    this.keys.set(own, key);
    return key;
  }
}

/** Undoes a log's escapes, and gives a character for each byte. */
function bytesOf(text: string): string {
  return Buffer.from(text)
    .toString('latin1')
    .replace(
      /\\(?:x([\da-f]{2})|(["\\]))/gi,
      (_, code?: string, plain?: string) => plain ?? String.fromCharCode(parseInt(code!, 16)),
    );
}

/** Other servers' fields of the same names may mean anything, so only a range header is taken from them. */
function fieldsOf(extra: string, isRondo: boolean, isRange: boolean): Partial<Record<string, string>> {
  const fields: Partial<Record<string, string>> = {};
  if (isRondo) for (const [, name, value] of extra.matchAll(FIELD)) fields[name!] ??= value;
  else if (isRange && extra !== '') {
    for (const [, offset, size] of extra.matchAll(RANGE)) [fields.offset, fields.size] = [offset, size ?? fields.size];
  }
  return fields;
}

function amountOf(text: string | undefined): number {
  return text !== undefined && /^\d{1,16}(\.\d+)?$/.test(text) ? Math.round(Number(text)) : NaN;
}

/** Before the client there may be a virtual host, or whatever syslog put there. */
function partiesOf(prefix: string): { host: string; client: string } {
  const words = prefix.trim().split(/,?\s+/);
  const found = words.length > 3 ? words.findIndex((word) => isIP(word) !== 0) : 0;
  const at = found < 0 ? words.length - 3 : found;
  const host = at === 1 && words[1] !== '-' ? `${words[0]!.replace(/:\d+$/, '').toLowerCase()}/` : '';
  return { host, client: words[at]! };
}

/** FNV-1a. Two viewers are confused only if their hashes agree while they watch the same title. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}
