import { stat } from 'node:fs/promises';
import { realClock } from '../../base/clock.js';
import { formatSize } from '../../base/units.js';
import { calibrate } from '../../disk/calibration.js';
import { identifyDevice } from '../../disk/device.js';
import { COMMANDS_IN_FLIGHT } from '../../disk/disk.js';
import type { DiskModel } from '../../disk/model.js';
import { SharedPageMemory } from '../../disk/page-memory.js';
import { RealDisk } from '../../disk/real-disk.js';
import { pageBytesFor } from '../../scheduler/page-pool.js';
import { caveatsOf, caveatsOfModel } from './caveats.js';
import { fileSystemKind } from './file-system-kind.js';
import { readSeries } from './read-series.js';
import { obtainTestFiles, totalBytesOf } from './test-files.js';
import { pagesFor, type ReadFigures, type Subject } from './timed-reads.js';

const CALIBRATION_BYTES = 8 * 2 ** 20;
/** Shares of the duration. Finding files and fitting the model come out of it, but cannot take all of it. */
const WRITING_SHARE_MAX = 0.25;
const READING_SHARE_MIN = 0.4;
/** A short run still gets the time to write what calibration needs. */
const WRITING_MS_MIN = 3000;

export interface BenchPlan {
  readonly folder: string;
  readonly durationMs: number;
  readonly blockSizes: readonly number[];
  /** The daemon's budget, which settles the size of its pages. The bench itself takes only two blocks. */
  readonly memoryBytes: number;
  readonly wantedBytes: number;
  readonly fitsModel: boolean;
}

export interface BenchResult {
  readonly folder: string;
  readonly device: string;
  /** What the kernel says, if anything. */
  readonly rotational: boolean | null;
  readonly scratch: boolean;
  /** Empty for a scratch file. */
  readonly files: string[];
  readonly totalBytes: number;
  readonly cacheBypassed: boolean;
  readonly commandsInFlight: number;
  readonly reads: ReadFigures[];
  readonly model: DiskModel | null;
  readonly warnings: string[];
}

type OnProgress = (share: number, doing: string) => void;

/** Measures the disk under a folder with the daemon's own threads, pages and calibration. */
export async function benchDisk(plan: BenchPlan, signal: AbortSignal, onProgress: OnProgress): Promise<BenchResult> {
  const { folder, durationMs, wantedBytes } = plan;
  const beganMs = realClock.now();
  const announce = (doing: string) => onProgress(Math.min(1, (realClock.now() - beganMs) / durationMs), doing);
  const pageBytes = pageBytesFor(plan.memoryBytes);
  const pageCount = pagesFor(Math.max(CALIBRATION_BYTES, ...plan.blockSizes), pageBytes);
  const memory = new SharedPageMemory(pageBytes, pageCount);
  // Otherwise the first read into each page would be timed with its page faults.
  for (let slot = 0; slot < pageCount; slot++) memory.view(slot, 0, pageBytes).fill(0);
  const disk = new RealDisk({ memory });
  try {
    const found = await obtainTestFiles(folder, {
      disk,
      wantedBytes,
      writeMsMax: Math.max(WRITING_MS_MIN, WRITING_SHARE_MAX * durationMs),
      signal,
      onProgress: (_, doing) => announce(doing),
    });
    try {
      const subject = { disk, pageBytes, files: found.files, clock: realClock, random: Math.random, signal };
      const model = plan.fitsModel ? await fitModel(subject, announce) : undefined;
      const readingMs = Math.max(READING_SHARE_MIN * durationMs, beganMs + durationMs - realClock.now());
      const { reads, warnings } = await readSeries(subject, plan.blockSizes, readingMs, announce);

      const { id, rotational = null } = await identifyDevice((await stat(folder)).dev, folder);
      const kind = await fileSystemKind(folder);
      const totalBytes = totalBytesOf(found.files);
      const direct = found.files.every((file) => file.direct);
      const caveats = caveatsOf({ kind, direct, rotational, fileCount: found.files.length, totalBytes });
      if (model) caveats.push(...caveatsOfModel(model, reads));
      if (plan.fitsModel && !model) {
        warnings.push(
          `No model could be fitted from ${formatSize(totalBytes)}: that takes 128 MiB of files that can be kept ` +
            'out of the page cache. Raise --size or --duration, or name a folder that has large files.',
        );
      }
      return {
        folder,
        device: id,
        rotational,
        scratch: found.scratch,
        files: found.scratch ? [] : found.files.map((file) => file.realPath),
        totalBytes,
        cacheBypassed: direct && kind !== 'memory' && kind !== 'zfs',
        commandsInFlight: COMMANDS_IN_FLIGHT,
        reads,
        model: model ?? null,
        warnings: [...caveats, ...warnings],
      };
    } finally {
      await found.release();
    }
  } finally {
    await disk.stop();
  }
}

function fitModel({ signal, ...subject }: Subject, announce: (doing: string) => void) {
  return calibrate({
    ...subject,
    filesMin: 1,
    slots: Array.from({ length: CALIBRATION_BYTES / subject.pageBytes }, (_, slot) => slot),
    turn: (work) => {
      signal.throwIfAborted();
      announce('fitting the model');
      return work();
    },
  });
}
