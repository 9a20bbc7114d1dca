/**
 * Finds out whether a slowed disk has recovered. Its model learns from viewers' reads alone, and those are just what a
 * slow model keeps away: without a probe, an idle disk would go on turning viewers away for minutes.
 */
import type { Clock } from '../base/clock.js';
import type { DiskFile } from '../disk/disk.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Stream } from '../scheduler/stream.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';

/**
 * A probe reads this many pieces, each for this long by the present model, which is enough for the model to follow. One
 * long read would save the positionings, and make a slow disk look faster than its viewers will find it.
 */
const PIECES = 16;
const PIECE_MS = 50;
const TITLES_MAX = 4;
/** A disk has one probe in this time at most, and it is given up if it takes longer. */
const EVERY_MS = 3000;
/** Steps of this share of a file fall far apart and never repeat, so that a drive's cache answers none. */
const GOLDEN_SHARE = (Math.sqrt(5) - 1) / 2;

export class Prober {
  private count = 0;
  /** What ends each disk's probe. It stays here until the disk may have another. */
  private readonly probes = new Map<DiskScheduler, () => void>();

  constructor(private readonly clock: Clock) {}

  /** Reads from the first few of the titles in spare time, if the disk's model is in doubt. */
  check(disk: DiskScheduler, titles: () => Iterable<ServedTitle>): void {
    if (!disk.tracker.isInDoubt || disk.condition !== 'good' || this.probes.has(disk)) return;
    const ended = new AbortController();
    const timer = this.clock.after(EVERY_MS, () => end());
    const end = () => {
      timer.cancel();
      ended.abort();
      this.probes.delete(disk);
    };
    this.probes.set(disk, end);
    const copies: ReadableCopy[] = [];
    for (const title of titles()) {
      const copy = title.copies().find((each) => each.disks.includes(disk) && !each.damaged && !each.hasHoles);
      if (copy && copies.push(copy) === TITLES_MAX) break;
    }
    void this.probe(disk, copies, ended.signal);
  }

  stop(): void {
    for (const end of this.probes.values()) end();
  }

  private async probe(disk: DiskScheduler, copies: readonly ReadableCopy[], signal: AbortSignal): Promise<void> {
    const files = (await Promise.all(copies.map((copy) => openStripe(copy, disk)))).flat();
    const count = signal.aborted || files.length === 0 ? 0 : PIECES;
    const streams = Array.from({ length: count }, (_, piece) => this.readPiece(disk, files[piece % files.length]!));
    const close = () => {
      for (const stream of streams) stream.close();
      for (const file of files) disk.close(file);
    };
    if (signal.aborted) close();
    else signal.addEventListener('abort', close);
  }

  private readPiece(disk: DiskScheduler, file: DiskFile): Stream {
    const { pageBytes } = disk.pool;
    const pages = Math.max(1, Math.round((PIECE_MS * disk.tracker.model.bytesPerSecond) / 1000 / pageBytes));
    const share = (++this.count * GOLDEN_SHARE) % 1;
    const from = pageBytes * Math.floor(share * Math.max(0, file.sizeBytes / pageBytes - pages));
    // With a key of its own, it finds none of its bytes in memory.
    const stream = disk.openUnreserved({ file, contentKey: `probe ${this.count}` });
    stream.onChange = () => {
      if (stream.readyTo > stream.position) stream.advance(stream.readyTo);
    };
    stream.seek(from, Math.min(file.sizeBytes, from + pages * pageBytes));
    return stream;
  }
}

/** The copy's file on this disk, if reading it would show the disk's speed. */
async function openStripe(copy: ReadableCopy, disk: DiskScheduler): Promise<DiskFile[]> {
  // Whoever needs a copy that has gone will report it.
  const files = await copy.open().catch(() => []);
  return files.filter((file, stripe) => {
    // The page cache could answer a buffered read, and make any disk look well.
    const isUsed = copy.disks[stripe] === disk && file.direct;
    if (!isUsed) copy.disks[stripe]!.close(file);
    return isUsed;
  });
}
