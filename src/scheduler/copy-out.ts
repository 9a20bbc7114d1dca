import { sleep, type Clock } from '../base/clock.js';
import { alignBytesOf } from './alignment.js';
import type { Disk, DiskFile } from '../disk/disk.js';
import type { PagePool } from './page-pool.js';

const MEMORY_RETRY_MS = 50;

/** Copies bytes out of a file, through as many pages as the pool can lend at the time. `turn` gives it the disk. */
export async function copyOut(
  { pool, clock }: { readonly pool: PagePool; readonly clock: Clock },
  turn: (work: (disk: Disk) => Promise<number>) => Promise<number>,
  file: DiskFile,
  offset: number,
  length: number,
): Promise<Uint8Array> {
  const { pageBytes } = pool;
  const end = Math.min(offset + length, file.sizeBytes);
  const result = new Uint8Array(Math.max(0, end - offset));

  const copyFrom = async (disk: Disk, from: number): Promise<number> => {
    const base = from - (from % pageBytes);
    const count = Math.min(Math.ceil((end - base) / pageBytes), pool.availableBytes / pageBytes);
    if (count === 0) return from;
    const pages = Array.from({ length: count }, () => pool.allocate());
    const to = Math.min(end, base + count * pageBytes);
    const alignBytes = alignBytesOf(file, disk);
    const alignedFrom = from - (from % alignBytes);
    const alignedTo = Math.min(file.sizeBytes, Math.ceil(to / alignBytes) * alignBytes);
    try {
      const command = {
        file,
        offset: alignedFrom,
        length: alignedTo - alignedFrom,
        slots: pages.map(({ slot }) => slot),
      };
      await new Promise<void>((resolve, reject) => disk.read(command, (error) => (error ? reject(error) : resolve())));
      pages.forEach(({ slot }, i) => {
        const pageBase = base + i * pageBytes;
        const start = Math.max(from, pageBase);
        result.set(pool.memory.view(slot, start - pageBase, Math.min(pageBytes, to - pageBase)), start - offset);
      });
    } finally {
      for (const page of pages) pool.unpin(page);
    }
    return to;
  };

  for (let from = offset; from < end;) {
    const to = await turn((disk) => copyFrom(disk, from));
    if (to === from) await sleep(clock, MEMORY_RETRY_MS);
    from = to;
  }
  return result;
}
