import type { ReadCommand } from './disk.js';

/** An error that carries a code, as the system's do. */
export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(`${code}: ${message}`), { code });
}

/** Why no disk could serve this range, if none could. Every kind refuses the same, so a fake hides no mistake. */
export function faultInRange({ file, offset, length }: ReadCommand, alignBytes: number): Error | undefined {
  const end = offset + length;
  if (!(offset >= 0 && length >= 0 && end <= file.sizeBytes)) {
    return codedError('EINVAL', `bytes ${offset} to ${end} lie outside ${file.realPath}, which has ${file.sizeBytes}`);
  }
  if (offset % alignBytes !== 0 || (end % alignBytes !== 0 && end !== file.sizeBytes)) {
    return codedError('EINVAL', `bytes ${offset} to ${end} of ${file.realPath} are not aligned to ${alignBytes}`);
  }
  return undefined;
}

export function faultInSlots({ file, offset, length, slots }: ReadCommand, pageBytes: number): Error | undefined {
  const needed = pagesSpanned(offset, length, pageBytes);
  if (slots.length >= needed) return undefined;
  return codedError('EINVAL', `a read of ${file.realPath} needs ${needed} pages, but was given ${slots.length}`);
}

export function pagesSpanned(offset: number, length: number, pageBytes: number): number {
  return length === 0 ? 0 : Math.ceil((offset + length) / pageBytes) - Math.floor(offset / pageBytes);
}

/** Visits, in order, the part of each page that a range fills. `at` is the file offset of that part. */
export function forEachPage(
  { offset, length, slots }: Omit<ReadCommand, 'file'>,
  pageBytes: number,
  visit: (slot: number, from: number, to: number, at: number) => void,
): void {
  const end = offset + length;
  for (let at = offset, index = 0; at < end; index++) {
    const from = at % pageBytes;
    const to = Math.min(pageBytes, from + end - at);
    visit(slots[index]!, from, to, at);
    at += to - from;
  }
}
