import type { Clock } from '../base/clock.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';

const STALL_ROUNDS = 20;
const STALL_MS_MIN = 5000;

/** Notices a scheduler that makes no rounds while a viewer waits for it. It looks only when asked, and only at memory. */
export class Progress {
  private readonly waits = new Map<DiskScheduler, { readonly rounds: number; readonly sinceMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly schedulers: readonly DiskScheduler[],
  ) {}

  isMade(): boolean {
    return this.schedulers.filter((scheduler) => this.isStalled(scheduler)).length === 0;
  }

  private isStalled(scheduler: DiskScheduler): boolean {
    const { condition, reserved, meter, rules } = scheduler;
    const nowMs = this.clock.now();
    const isAwaited = reserved.some(({ wanting, shelved, frontier, position }) => {
      return wanting && !shelved && frontier <= position;
    });
    // A disk that does not answer is the fault handling's business, and a restart would not cure it.
    if (!isAwaited || condition !== 'good') {
      this.waits.delete(scheduler);
      return false;
    }
    const wait = this.waits.get(scheduler);
    if (wait?.rounds === meter.rounds)
      return nowMs - wait.sinceMs >= Math.max(STALL_MS_MIN, STALL_ROUNDS * rules.roundMs);
    this.waits.set(scheduler, { rounds: meter.rounds, sinceMs: nowMs });
    return false;
  }
}
