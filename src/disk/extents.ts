import { endianness } from 'node:os';
import { systemCalls } from './system-calls.js';

/** Where a file lies: the part from `offsets[i]` starts at `positions[i]`. There is at least one part. */
export interface Extents {
  readonly offsets: readonly number[];
  readonly positions: readonly number[];
}

// From <linux/fs.h> and <linux/fiemap.h>.
const FS_IOC_FIEMAP = 0xc020660b;
const HEADER = { bytes: 32, start: 0, length: 8, mappedCount: 20, capacity: 24 };
const EXTENT = { bytes: 56, logical: 0, physical: 8, length: 16, flags: 40 };
const FIEMAP_EXTENT_UNKNOWN = 0x2;
const FIEMAP_EXTENT_UNWRITTEN = 0x800;

/** Bounds an open's time: ext4 keeps 340 extents in a block, and each block may cost a seek. */
const EXTENTS_MAX = 1024;
/** An extent this close to where the last one predicts it is not kept, since it would change no sweep. */
const NEAR_BYTES = 2 ** 20;
/** Room for a 64 GiB file between one inode and the next. */
const BYTES_PER_INODE = 2 ** 36;

export function positionIn({ offsets, positions }: Extents, offset: number): number {
  let low = 0;
  for (let high = offsets.length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (offsets[middle]! <= offset) low = middle;
    else high = middle - 1;
  }
  return positions[low]! + offset - offsets[low]!;
}

/** Files made one after another tend to get rising inodes and rising places. */
export function extentsByInode(inode: number): Extents {
  return { offsets: [0], positions: [inode * BYTES_PER_INODE] };
}

/** Asks the file system, which starts at `originBytes` of its device. Blocks. Undefined where it will not say. */
export function mapExtents(
  descriptor: number,
  sizeBytes: number,
  originBytes: number,
  from = 0,
  countMax = EXTENTS_MAX,
): Extents | undefined {
  const extents = { offsets: [] as number[], positions: [] as number[] };
  for (const record of extentRecords(descriptor, sizeBytes, from, countMax)) {
    if (record.readUInt32LE(EXTENT.flags) & FIEMAP_EXTENT_UNKNOWN) continue;
    const offset = Number(record.readBigUInt64LE(EXTENT.logical));
    const position = originBytes + Number(record.readBigUInt64LE(EXTENT.physical));
    if (extents.offsets.length > 0 && Math.abs(position - positionIn(extents, offset)) < NEAR_BYTES) continue;
    extents.offsets.push(offset);
    extents.positions.push(position);
  }
  return extents.offsets.length > 0 ? extents : undefined;
}

/** The bytes known to be allocated but never written, which are read as zeros without the device. Blocks. */
export function unwrittenBytes(descriptor: number, sizeBytes: number): number {
  return extentRecords(descriptor, sizeBytes)
    .filter((record) => record.readUInt32LE(EXTENT.flags) & FIEMAP_EXTENT_UNWRITTEN)
    .reduce((sum, record) => sum + Number(record.readBigUInt64LE(EXTENT.length)), 0);
}

function extentRecords(descriptor: number, sizeBytes: number, from = 0, countMax = EXTENTS_MAX): Buffer[] {
  const calls = systemCalls();
  if (!calls || sizeBytes <= from || endianness() !== 'LE') return [];
  const map = Buffer.alloc(HEADER.bytes + countMax * EXTENT.bytes);
  map.writeBigUInt64LE(BigInt(from), HEADER.start);
  map.writeBigUInt64LE(BigInt(sizeBytes - from), HEADER.length);
  map.writeUInt32LE(countMax, HEADER.capacity);
  if (calls.ioctl(descriptor, FS_IOC_FIEMAP, map) !== 0) return [];
  return Array.from({ length: map.readUInt32LE(HEADER.mappedCount) }, (_, index) =>
    map.subarray(HEADER.bytes + index * EXTENT.bytes),
  );
}
