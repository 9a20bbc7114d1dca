import { calibrate } from '../disk/calibration.js';
import type { DiskFile } from '../disk/disk.js';
import type { DiskModel } from '../disk/model.js';
import { openInTurn } from '../scheduler/disk-access.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';

const LENT_BYTES = 8 << 20;

/** Measures a disk by reading these files, between its rounds. Undefined if they cannot tell, or memory is all in use. */
export async function measure(scheduler: DiskScheduler, paths: readonly string[]): Promise<DiskModel | undefined> {
  const { pool, clock } = scheduler;
  const files: DiskFile[] = [];
  for (const path of paths) {
    const file = await openInTurn(scheduler, 'prompt', path).catch(() => undefined);
    if (file) files.push(file);
  }
  const disk = await scheduler.run('prompt', (given) => Promise.resolve(given));
  // What is read is thrown away, so the pages may repeat, and a small pool is left some for its viewers.
  const count = Math.floor(Math.min(LENT_BYTES, pool.availableBytes / 4) / pool.pageBytes);
  const pages = Array.from({ length: count }, () => pool.allocate());
  try {
    if (count === 0) return undefined;
    return await calibrate({
      disk,
      files,
      slots: pages.map(({ slot }) => slot),
      pageBytes: pool.pageBytes,
      clock,
      random: Math.random,
      turn: (work) => scheduler.run('alone', work),
    });
  } finally {
    for (const page of pages) pool.unpin(page);
    for (const file of files) scheduler.close(file);
  }
}
