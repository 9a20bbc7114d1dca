import type { IncomingHttpHeaders } from 'node:http';
import { parseHttpDate } from '../../base/http-date.js';
import { printable } from '../../base/text.js';
import { linesOf, valueOf, wordsOf } from './fields.js';
import { type Answer, UpstreamError } from './upstream.js';

export interface Description {
  /** Of the whole object. */
  readonly sizeBytes: number | undefined;
  /** The body covers the bytes from `from` up to, and not including, `to`. */
  readonly from: number;
  readonly to: number | undefined;
  readonly isRanged: boolean;
  /** A cut would be noticed: the body is chunked, or Content-Length or Content-Range gives its length. */
  readonly isFramed: boolean;
  /** It has a Content-Encoding other than identity. */
  readonly isEncoded: boolean;
  readonly etag: string | undefined;
  readonly lastModified: string | undefined;
  /** Fit for If-Range, and for telling versions apart byte for byte. */
  readonly validator: string | undefined;
  readonly contentType: string | undefined;
}

type Head = Pick<Answer, 'status' | 'headers'>;
type Extent = Pick<Description, 'sizeBytes' | 'from' | 'to'>;

/** What a 200 or 206 says of its body. Throws UpstreamError if it makes no sense. `nowMs` counts from the epoch. */
export function describeAnswer(answer: Head, nowMs: number): Description {
  const { status, headers } = answer;
  const extent = extentOf(answer);
  const etag = valueOf(headers, 'etag');
  const modified = valueOf(headers, 'last-modified');
  const modifiedMs = parseHttpDate(modified);
  // A file can change twice within the second that its date names (RFC 9110, section 8.8.2.2).
  const isSettled = modifiedMs !== undefined && modifiedMs + 1000 <= (parseHttpDate(valueOf(headers, 'date')) ?? nowMs);
  const strongTag = etag !== undefined && /^"[^"]+"$/.test(etag) ? etag : undefined;
  return {
    ...extent,
    isRanged: status === 206,
    isFramed: extent.to !== undefined || wordsOf(headers, 'transfer-encoding').at(-1) === 'chunked',
    isEncoded: wordsOf(headers, 'content-encoding').some((coding) => coding !== 'identity'),
    etag,
    lastModified: modifiedMs === undefined ? undefined : modified,
    validator: strongTag ?? (isSettled ? modified : undefined),
    contentType: valueOf(headers, 'content-type'),
  };
}

/** The length that Content-Range gives the body, if it can be read. */
export function rangeBytesOf({ status, headers }: Head): number | undefined {
  const range = status === 200 || status === 206 ? rangeOf(headers) : undefined;
  return range && range.to - range.from;
}

function extentOf({ status, headers }: Head): Extent {
  const nonsense = (fault: string) => new UpstreamError(`the origin answered ${status} ${fault}`, 'refused');
  const shown = (name: string) => `"${printable(linesOf(headers, name).join(', ').slice(0, 80))}"`;
  if (status !== 200 && status !== 206) throw nonsense('where 200 or 206 was expected');
  if (wordsOf(headers, 'transfer-encoding').some((coding) => coding !== 'chunked' && coding !== 'identity')) {
    throw nonsense(`with a Transfer-Encoding of ${shown('transfer-encoding')}, which was not asked for`);
  }
  const lengths = new Set(wordsOf(headers, 'content-length').map((word) => (/^\d+$/.test(word) ? Number(word) : NaN)));
  const [lengthBytes] = lengths;
  if (lengths.size > 1 || !Number.isSafeInteger(lengthBytes ?? 0)) {
    throw nonsense(`with a Content-Length of ${shown('content-length')}, which is not a length`);
  }
  if (status === 206 && wordsOf(headers, 'content-type').some((type) => type.startsWith('multipart/byteranges'))) {
    throw nonsense('with several ranges, where one was asked for');
  }
  const range = rangeOf(headers);
  if (!range) {
    if (status === 200) return { sizeBytes: lengthBytes, from: 0, to: lengthBytes };
    if (headers['content-range'] === undefined) throw nonsense('with no Content-Range');
    throw nonsense(`with a Content-Range of ${shown('content-range')}, which is not a range of bytes`);
  }
  if (lengthBytes !== undefined && lengthBytes !== range.to - range.from) {
    throw nonsense(`with a Content-Length of ${lengthBytes}, but a Content-Range of ${shown('content-range')}`);
  }
  if (status === 206) return range;
  // Some servers send a part under 200. Taken for the whole, it would poison the cache.
  if (range.from > 0 || range.to !== range.sizeBytes) throw nonsense(`with only the part ${shown('content-range')}`);
  return range;
}

function rangeOf(headers: IncomingHttpHeaders): (Extent & { to: number }) | undefined {
  const match = /^bytes[ =] *(\d+)-(\d+)\/(\d+|\*)$/i.exec(valueOf(headers, 'content-range') ?? '');
  if (!match) return undefined;
  const [from, to] = [Number(match[1]), Number(match[2]) + 1];
  const sizeBytes = match[3] === '*' ? undefined : Number(match[3]);
  const end = sizeBytes ?? to;
  return from < to && to <= end && Number.isSafeInteger(end) ? { sizeBytes, from, to } : undefined;
}
