// The boxes of ISO/IEC 14496-12 and QuickTime.

import { DamageError, SMALL_READ_BYTES, type MediaFile } from '../../media-file.js';

const HEADER_BYTES_MAX = 16;
const CHILDREN_MAX = 1024;

export interface Box {
  readonly type: string;
  readonly start: number;
  readonly bodyStart: number;
  /** As stated, so perhaps beyond its parent or the file. */
  readonly end: number;
}

/** The box that `header` begins, which lies at `start` in a parent that ends at `parentEnd`. Nothing if invalid. */
export function parseBox(header: Buffer, start: number, parentEnd: number): Box | undefined {
  if (header.length < 8) return undefined;
  const type = header.toString('latin1', 4, 8);
  const shortSize = header.readUInt32BE(0);
  const headerBytes = shortSize === 1 ? 16 : 8;
  if (header.length < headerBytes || !/^[ -~\xa9]{4}$/.test(type)) return undefined;
  const size = shortSize === 1 ? uint64(header, 8) : shortSize === 0 ? parentEnd - start : shortSize;
  return size < headerBytes ? undefined : { type, start, bodyStart: start + headerBytes, end: start + size };
}

export async function boxIn(file: MediaFile, offset: number, aheadEnd?: number): Promise<Box | undefined> {
  return parseBox(await file.read(offset, HEADER_BYTES_MAX, aheadEnd), offset, file.sizeBytes);
}

/** The children of a box that is in memory, given its body. */
export function childrenOf(body: Buffer): { type: string; body: Buffer }[] {
  const children = [];
  for (let at = 0; at + 8 <= body.length && children.length < CHILDREN_MAX;) {
    const child = parseBox(body.subarray(at, at + HEADER_BYTES_MAX), at, body.length);
    if (!child || child.end > body.length) throw new DamageError('has a box that overruns its parent');
    children.push({ type: child.type, body: body.subarray(child.bodyStart, child.end) });
    at = child.end;
  }
  return children;
}

export function uint64(bytes: Buffer, at: number): number {
  return bytes.readUInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

/** Times and offsets take 8 bytes in version 1 of a box, and 4 in version 0. */
export function wordBytes(body: Buffer): 4 | 8 {
  return body[0] === 1 ? 8 : 4;
}

export function word(body: Buffer, at: number): number {
  return wordBytes(body) === 8 ? uint64(body, at) : body.readUInt32BE(at);
}

/** Finds a box by its type and that of its first child, where the chain of boxes cannot be followed. */
export async function searchBox(
  file: MediaFile,
  type: string,
  childType: string,
  offset: number,
  end: number,
): Promise<Box | undefined> {
  const lookBytes = 2 * 8;
  for (; offset + lookBytes <= end; offset += SMALL_READ_BYTES - lookBytes) {
    const bytes = await file.read(offset, Math.min(SMALL_READ_BYTES, end - offset), end);
    for (let at = bytes.indexOf(type, 4); at >= 0; at = bytes.indexOf(type, at + 4)) {
      if (bytes.toString('latin1', at + 8, at + 12) !== childType) continue;
      const box = parseBox(bytes.subarray(at - 4), offset + at - 4, file.sizeBytes);
      if (box && box.end <= file.sizeBytes) return box;
    }
  }
  return undefined;
}
