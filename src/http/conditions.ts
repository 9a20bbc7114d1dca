import type { IncomingHttpHeaders } from 'node:http';
import { parseHttpDate } from '../base/http-date.js';

export interface Validators {
  /** Strong, with its quotes. */
  readonly etag: string;
  /** In whole seconds, as Last-Modified gives it. */
  readonly modifiedMs: number;
}

/** The status that a GET or HEAD's preconditions call for, in the order of RFC 9110, section 13.2.2. */
export function failedCondition(headers: IncomingHttpHeaders, { etag, modifiedMs }: Validators): 304 | 412 | undefined {
  const { 'if-match': match, 'if-none-match': noneMatch } = headers;
  if (match === undefined ? modifiedMs > dateOf(headers['if-unmodified-since']) : !lists(match, [etag])) return 412;
  const fresh =
    noneMatch === undefined
      ? modifiedMs <= dateOf(headers['if-modified-since'])
      : lists(noneMatch, [etag, `W/${etag}`]);
  return fresh ? 304 : undefined;
}

/** Whether If-Range lets the Range header stand (section 13.1.5). */
export function rangeApplies(headers: IncomingHttpHeaders, { etag, modifiedMs }: Validators): boolean {
  const condition = headers['if-range'];
  return condition === undefined || condition === etag || dateOf(String(condition)) === modifiedMs;
}

function lists(header: string, tags: readonly string[]): boolean {
  return header.split(',').some((item) => item.trim() === '*' || tags.includes(item.trim()));
}

/** NaN, which fails every comparison, unless it is an HTTP date. */
function dateOf(header: string | undefined): number {
  return parseHttpDate(header) ?? NaN;
}
