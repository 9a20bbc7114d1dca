import { realClock as clock, sleep } from '../base/clock.js';
import { seededRandom } from '../base/random.js';
import { formatSize } from '../base/units.js';
import type { DiskModel } from '../disk/model.js';
import { SharedPageMemory } from '../disk/page-memory.js';
import { RealDisk } from '../disk/real-disk.js';
import { pageBytesFor } from '../scheduler/page-pool.js';
import { obtainTestFiles, totalBytesOf } from './disk-bench/test-files.js';
import { Replay, type ReplayPlan, type ReplayResult } from './replay.js';
import { StandInDisk } from './stand-in-disk.js';

const WANTED_BYTES = 2 ** 30;
const PROGRESS_MS = 200;

export interface Watch {
  readonly signal: AbortSignal;
  readonly onProgress: (share: number, doing?: string) => void;
}

/** The same load against the disk that a folder is on, in real time and through the daemon's own read path. */
export async function replayOnDisk(
  plan: ReplayPlan,
  { model, memoryBytes }: { readonly model: DiskModel; readonly memoryBytes: number },
  folder: string,
  { signal, onProgress }: Watch,
): Promise<ReplayResult> {
  const pageBytes = pageBytesFor(memoryBytes);
  const memory = new SharedPageMemory(pageBytes, Math.floor(memoryBytes / pageBytes));
  const real = new RealDisk({ memory });
  let testFiles;
  try {
    testFiles = await obtainTestFiles(folder, { disk: real, wantedBytes: WANTED_BYTES, signal, onProgress });
    const { files, scratch } = testFiles;
    const disk = new StandInDisk(real, files, pageBytes, seededRandom(plan.seed + 2 ** 40));
    const place = (_: string, sizeBytes: number) => () => disk.fileOf(sizeBytes);
    const replay = new Replay(plan, { clock, memory, disks: [{ disk, model, place }] });
    const endMs = clock.now() + plan.durationMs;
    while (!signal.aborted && clock.now() < endMs) {
      onProgress(1 - (endMs - clock.now()) / plan.durationMs);
      await sleep(clock, Math.min(PROGRESS_MS, endMs - clock.now()));
    }
    const result = replay.finish();
    const scheduler = replay.engine.disks[0]!;
    // A turn alone comes only when no read is in flight.
    await scheduler.run('alone', () => Promise.resolve());
    signal.throwIfAborted();

    const { warnings } = result;
    if (scratch)
      warnings.push(
        `Reads came from one scratch file of ${formatSize(totalBytesOf(files))}, which understates a spinning disk's seeks.`,
      );
    if (files.some(({ direct }) => !direct))
      warnings.push('The page cache could not be bypassed, so the disk may look faster than it is.');
    if (scheduler.meter.failedReads > 0)
      warnings.push(`${scheduler.meter.failedReads} reads failed, and count as loss.`);
    return result;
  } finally {
    await testFiles?.release();
    await real.stop();
  }
}
