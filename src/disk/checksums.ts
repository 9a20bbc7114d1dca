import { createRequire } from 'node:module';

/** A managed disk keeps one CRC-32 for each block of this size. It is part of the on-disk format. */
export const CHECKSUM_BLOCK_BYTES = 65536;
/** Checksums are kept side by side, little-endian. */
export const CHECKSUM_BYTES = 4;

type Crc = (bytes: Uint8Array, initial?: number) => number;
let loaded: Crc | undefined;

/**
 * The polynomial is zlib's, which this module computes twice as fast as CRC-32C on x86-64. `initial` is the CRC of the
 * bytes that came before. The module is loaded by the first call of each thread.
 */
export function crc32(bytes: Uint8Array, initial = 0): number {
  loaded ??= (createRequire(import.meta.url)('@node-rs/crc32') as { crc32: Crc }).crc32;
  return loaded(bytes, initial);
}

/** How many bytes of checksums cover this many bytes of a file. */
export function checksumBytesFor(sizeBytes: number): number {
  return CHECKSUM_BYTES * Math.ceil(sizeBytes / CHECKSUM_BLOCK_BYTES);
}

/** Where the first bad block starts in `pieces`, which follow one another. A block with no checksum is bad. */
export function firstBadOffset(pieces: readonly Uint8Array[], checksums: Uint8Array): number | undefined {
  const expected = new DataView(checksums.buffer, checksums.byteOffset, checksums.length);
  const totalBytes = pieces.reduce((sum, piece) => sum + piece.length, 0);
  let blockStart = 0;
  let offset = 0;
  let crc = 0;
  for (const piece of pieces) {
    for (let at = 0; at < piece.length;) {
      const blockEnd = Math.min(totalBytes, blockStart + CHECKSUM_BLOCK_BYTES);
      const length = Math.min(piece.length - at, blockEnd - offset);
      crc = crc32(piece.subarray(at, at + length), crc);
      at += length;
      offset += length;
      if (offset < blockEnd) continue;
      const place = checksumBytesFor(blockStart);
      if (place + CHECKSUM_BYTES > checksums.length || expected.getUint32(place, true) !== crc) return blockStart;
      blockStart = blockEnd;
      crc = 0;
    }
  }
  return undefined;
}

/** A block differs from its checksum. The bytes of the read that lie before `offset` are good, and are in their pages. */
export class ChecksumError extends Error {
  constructor(
    path: string,
    readonly offset: number,
  ) {
    super(`${path} has a bad block at byte ${offset}`);
  }
}
