import type { Clock, Timer } from '../base/clock.js';
import type { Job } from '../jobs/job-queue.js';
import type { ManagedDisk, StoredTitle } from '../store/array/stored.js';
import { needsRebuild } from './rebuild.js';
import { hasRemains, lastingCopies } from './redundancy.js';
import type { Workshop } from './workshop.js';

const SETTLE_MS = 300;
/** A rebuild that has failed, or left a broken copy behind, is tried again after this, or when a disk comes or goes. */
const RETRY_MS = 60_000;
const QUEUED_MAX = 1000;

/** Looks for titles that need a rebuild after every change to the array, and queues those with the fewest copies first. */
export class Reconciler {
  private timer: Timer | undefined;
  private timerAtMs = Infinity;
  private readonly queued = new Set<StoredTitle>();
  private triedAtMs = new WeakMap<StoredTitle, number>();
  /** Those whose remains have been read and did not make a whole. */
  private hopeless = new WeakSet<StoredTitle>();
  private diskStates = '';
  private running = false;

  constructor(
    private readonly workshop: Workshop,
    private readonly clock: Clock,
    private readonly queueRebuild: (title: StoredTitle) => Job,
  ) {}

  start(): void {
    this.running = true;
    this.changed();
  }

  changed(delayMs = SETTLE_MS): void {
    const atMs = this.clock.now() + delayMs;
    if (!this.running || atMs >= this.timerAtMs) return;
    this.timer?.cancel();
    this.timerAtMs = atMs;
    this.timer = this.clock.after(delayMs, () => this.reconcile());
  }

  stop(): void {
    this.running = false;
    this.timer?.cancel();
  }

  private reconcile(): void {
    const { workshop, clock, queued } = this;
    const { array, placement } = workshop;
    this.timerAtMs = Infinity;
    const diskStates = array.disks.map(({ state }) => state).join();
    if (diskStates !== this.diskStates) [this.triedAtMs, this.hopeless] = [new WeakMap(), new WeakSet()];
    this.diskStates = diskStates;

    const rooms = new Map<ManagedDisk, number>();
    const roomOf = (disk: ManagedDisk) =>
      rooms.set(disk, rooms.get(disk) ?? workshop.sites.roomBytesOf(disk)).get(disk)!;
    const goodCount = (title: StoredTitle) => title.copies.filter(({ state }) => state === 'good').length;
    const wanting = [...array.titles()].filter((title) => !queued.has(title) && needsRebuild(title, placement.copies));
    for (const title of wanting.sort((a, b) => goodCount(a) - goodCount(b))) {
      if (queued.size >= QUEUED_MAX) return;
      if (!this.canProgress(title, roomOf)) continue;
      const waitMs = workshop.isBusyWith(title.path)
        ? SETTLE_MS
        : (this.triedAtMs.get(title) ?? -Infinity) + RETRY_MS - clock.now();
      if (waitMs > 0) {
        this.changed(waitMs);
        continue;
      }
      queued.add(title);
      void this.queueRebuild(title).ended.then(() => {
        queued.delete(title);
        if (goodCount(title) === 0) this.hopeless.add(title);
        else this.hopeless.delete(title);
        if (needsRebuild(title, placement.copies)) this.triedAtMs.set(title, clock.now());
        this.changed();
      });
    }
  }

  /** A title with nothing to copy from, or nowhere to copy to, waits for the array to change and wakes no disk. */
  private canProgress(title: StoredTitle, roomOf: (disk: ManagedDisk) => number): boolean {
    const { workshop } = this;
    if (title.kind === 'replica' || lastingCopies(title).length >= workshop.placement.copies) return true;
    const remains = title.copies.filter(hasRemains);
    if (!remains.some(({ state }) => state === 'good')) return remains.length > 1 && !this.hopeless.has(title);
    return remains.some(({ state }) => state !== 'good') || workshop.sites.mayFit(title, roomOf);
  }
}
