import { formatByteRate, formatSize } from '../../base/units.js';
import type { DiskModel } from '../../disk/model.js';
import type { FileSystemKind } from './file-system-kind.js';
import type { ReadFigures } from './timed-reads.js';

/** Under a hundredth of a current drive's stroke. */
const NARROW_BYTES = 16 * 2 ** 30;
const FEW_FILES = 3;
/** Blocks of this size reach a disk's full rate. */
const FULL_RATE_BYTES = 4 * 2 ** 20;
/** A single run may lie in a slow zone. */
const SUSTAINED_SHARE_MIN = 0.75;

export interface Conditions {
  readonly kind: FileSystemKind;
  readonly direct: boolean;
  readonly rotational: boolean | null;
  readonly fileCount: number;
  readonly totalBytes: number;
}

const BY_KIND: Partial<Record<FileSystemKind, string>> = {
  memory:
    'The page cache could not be bypassed: this file system lives in memory (tmpfs), so these figures describe ' +
    'memory and no disk.',
  zfs: 'The page cache could not be bypassed for certain: ZFS may answer from its own, which overstates the disk.',
  served: 'This file system is served by another host or process, whose own cache may have answered for the disk.',
};

const BUFFERED =
  'The page cache could not be bypassed: direct reads (O_DIRECT) are not available here. Blocks that were read ' +
  'ahead or read twice came from memory, which overstates the disk.';

/** Why figures measured under these conditions may flatter a disk. */
export function caveatsOf({ kind, direct, rotational, fileCount, totalBytes }: Conditions): string[] {
  const caveats = [BY_KIND[kind]];
  if (!direct && kind !== 'memory') caveats.push(BUFFERED);
  if (rotational !== false && fileCount < FEW_FILES && totalBytes < NARROW_BYTES) {
    caveats.push(
      `${fileCount === 1 ? 'One file' : `${fileCount} files`} of ${formatSize(totalBytes)} cannot move the arm of a ` +
        'spinning disk far. If this is one, its seeks are understated, and its random reads and viewers ' +
        'overstated: measure a folder whose titles lie all over the disk.',
    );
  }
  return caveats.filter((caveat) => caveat !== undefined);
}

/** Calibration reads in short bursts, which a throttled or shared disk serves faster than a long run. */
export function caveatsOfModel(
  model: DiskModel,
  reads: readonly Pick<ReadFigures, 'blockBytes' | 'bytesPerSecond'>[],
): string[] {
  const rates = reads.filter((read) => read.blockBytes >= FULL_RATE_BYTES).map((read) => read.bytesPerSecond);
  const best = Math.max(...rates);
  if (rates.length === 0 || best >= SUSTAINED_SHARE_MIN * model.bytesPerSecond) return [];
  return [
    `The model's rate comes from short bursts, and large reads kept up only ${formatByteRate(best)}. The disk may be ` +
      'throttled or busy: measure again when it is idle, or put the lower rate in the model.',
  ];
}
