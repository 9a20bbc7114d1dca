import { formatSize } from '../../base/units.js';
import { COMMANDS_IN_FLIGHT, FileChangedError } from '../../disk/disk.js';
import { bypassCache } from '../../disk/page-cache.js';
import { PATTERNS, ReadError, timeReads, type Pattern, type ReadFigures, type Subject } from './timed-reads.js';

/** A block size is left out if even its first reads would overrun the time by more than this. */
const OVERRUN_MS_MAX = 5000;

/** Times each pattern at each block size, from the smallest up, in equal parts of the time that is left. */
export async function readSeries(
  subject: Subject,
  blockSizes: readonly number[],
  durationMs: number,
  announce: (doing: string) => void,
): Promise<{ reads: ReadFigures[]; warnings: string[] }> {
  const { clock } = subject;
  const endMs = clock.now() + durationMs;
  const reads: ReadFigures[] = [];
  const warnings: string[] = [];
  let { files } = subject;

  const reasonToSkip = (blockBytes: number) => {
    if (!files.some((file) => file.sizeBytes >= blockBytes)) return 'no file is that large; raise --size';
    const last = reads.findLast(({ pattern }) => pattern === 'sequential');
    // Small blocks say little about large ones, whose rate is at least as high.
    const isTelling = last && last.blockBytes * 16 >= blockBytes;
    const leastMs = isTelling ? (1000 * PATTERNS.length * COMMANDS_IN_FLIGHT * blockBytes) / last.bytesPerSecond : 0;
    const overruns = leastMs > Math.max(0, endMs - clock.now()) + OVERRUN_MS_MAX;
    return overruns ? 'they take too long on this disk; raise --duration' : undefined;
  };

  const time = async (pattern: Pattern, blockBytes: number, partMs: number): Promise<ReadFigures> => {
    for (const file of files) await bypassCache(file, 0, file.sizeBytes);
    return timeReads({ ...subject, files }, pattern, blockBytes, partMs).catch((error: unknown) => {
      if (!(error instanceof ReadError && error.cause instanceof FileChangedError)) throw error;
      files = files.filter((file) => file !== error.file);
      if (!files.some((file) => file.sizeBytes >= blockBytes)) throw error;
      warnings.push(`${error.message}, and was left out from then on. Its writer takes some of the disk's time.`);
      return time(pattern, blockBytes, partMs);
    });
  };

  const sizes = [...new Set(blockSizes)].sort((a, b) => a - b);
  for (const [index, blockBytes] of sizes.entries()) {
    const reason = reasonToSkip(blockBytes);
    if (reason) {
      warnings.push(`Blocks of ${formatSize(blockBytes)} were left out: ${reason}.`);
      continue;
    }
    const partMs = (endMs - clock.now()) / (PATTERNS.length * (sizes.length - index));
    for (const pattern of PATTERNS) {
      announce(`${pattern} reads of ${formatSize(blockBytes)}`);
      reads.push(await time(pattern, blockBytes, partMs));
    }
  }
  return { reads, warnings };
}
