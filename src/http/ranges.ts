/** From `start` up to, and not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** Ranges with less than this between them are sent as one (RFC 9110, section 15.3.7.2). */
const GAP_BYTES_MAX = 80;

/**
 * The one range that a Range header asks for (RFC 9110, section 14.1.2). Undefined means the whole file: no header,
 * another unit, or several ranges that lie apart.
 */
export function parseRange(header: string | undefined, sizeBytes: number): ByteRange | 'unsatisfiable' | undefined {
  const list = /^bytes[ \t]*=(.*)$/i.exec(header ?? '')?.[1];
  if (list === undefined) return undefined;
  const ranges: ByteRange[] = [];
  for (const item of list.split(',').map((text) => text.trim())) {
    if (item === '') continue;
    const [, first, last] = /^(\d*)-(\d*)$/.exec(item) ?? [];
    if (first) {
      if (last && Number(last) < Number(first)) return 'unsatisfiable';
      const end = last ? Math.min(sizeBytes, Number(last) + 1) : sizeBytes;
      if (Number(first) < sizeBytes) ranges.push({ start: Number(first), end });
    } else if (last) {
      if (Number(last) > 0) ranges.push({ start: Math.max(0, sizeBytes - Number(last)), end: sizeBytes });
    } else {
      return 'unsatisfiable';
    }
  }
  const [head, ...rest] = ranges.sort((a, b) => a.start - b.start);
  if (!head) return 'unsatisfiable';
  let { end } = head;
  for (const range of rest) {
    if (range.start > end + GAP_BYTES_MAX) return undefined;
    end = Math.max(end, range.end);
  }
  // Content-Range cannot describe the last bytes of an empty file.
  return sizeBytes === 0 ? undefined : { start: head.start, end };
}

/** Where a Range header begins, as far as can be told before the title's size is known. */
export function firstByteOf(header: string | undefined): number {
  return Math.min(2 ** 52, Number(/^bytes=(\d+)-/i.exec(header ?? '')?.[1] ?? 0));
}
