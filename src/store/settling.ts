import type { Clock, Timer } from '../base/clock.js';
import type { FileEntry } from './tree.js';

const QUIET_MS = 2000;
/** A download that stalls and goes on waits twice as long each time, up to this. */
const QUIET_MS_MAX = 120_000;
const SWEEP_MS = 250;

/** Holds back files that may still be being written, at most one version of each, until they have been left alone. */
export class Settling {
  private readonly dueMs = new Map<FileEntry, number>();
  private readonly quietMs = new WeakMap<FileEntry, number>();
  private timer: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onSettled: (entry: FileEntry) => void,
  ) {}

  get size(): number {
    return this.dueMs.size;
  }

  holds(entry: FileEntry): boolean {
    return this.dueMs.has(entry);
  }

  /** Takes in a new file, or a new version in the place of `previous`. */
  admit(entry: FileEntry, previous: FileEntry | undefined): void {
    let quietMs = QUIET_MS;
    if (previous && previous.sizeBytes < entry.sizeBytes) {
      const resumed = !this.holds(previous);
      quietMs = Math.min(QUIET_MS_MAX, (this.quietMs.get(previous) ?? QUIET_MS / 2) * (resumed ? 2 : 1));
    }
    if (previous) this.release(previous);
    // File times are wall-clock times, which the Clock does not tell.
    const ageMs = previous ? 0 : Math.abs(Date.now() - entry.modifiedMs);
    if (ageMs >= quietMs) return;
    this.quietMs.set(entry, Math.max(QUIET_MS, quietMs));
    this.dueMs.set(entry, this.clock.now() + Math.max(QUIET_MS, quietMs) - ageMs);
    this.sweepLater();
  }

  release(entry: FileEntry): void {
    this.dueMs.delete(entry);
  }

  private sweepLater(): void {
    this.timer ??= this.clock.after(SWEEP_MS, () => {
      this.timer = undefined;
      const nowMs = this.clock.now();
      for (const [entry, dueMs] of this.dueMs) {
        if (dueMs > nowMs) continue;
        this.release(entry);
        this.onSettled(entry);
      }
      if (this.size > 0) this.sweepLater();
    });
  }
}
