import { CHECKSUM_BLOCK_BYTES } from '../disk/checksums.js';
import type { DiskFile } from '../disk/disk.js';

/** Reads of the file start on a multiple of this. No page is smaller than a checksum block. */
export function alignBytesOf(file: DiskFile, disk: { readonly alignBytes: number }): number {
  return file.checked ? CHECKSUM_BLOCK_BYTES : disk.alignBytes;
}
