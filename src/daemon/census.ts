import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../base/clock.js';

/** Items that are counted before viewers get a turn. */
export const SLICE_LENGTH = 1000;
/** So a count of 100,000 items stands for 20 s. */
const STANDS_MS_PER_SLICE = 200;

/** A count over every title. A small one is always fresh. A large one is made in slices, and stands for a while. */
export class Census<Result> {
  private result: Promise<Result> | undefined;
  private standsUntilMs = -Infinity;

  /** `count` yields after every SLICE_LENGTH items. */
  constructor(
    private readonly clock: Clock,
    private readonly count: () => Generator<void, Result>,
  ) {}

  read(): Promise<Result> {
    if (!this.result || this.clock.now() >= this.standsUntilMs) this.result = this.recount();
    return this.result;
  }

  private async recount(): Promise<Result> {
    this.standsUntilMs = Infinity;
    let slices = 0;
    try {
      for (const counting = this.count(); ; slices++) {
        const step = counting.next();
        if (step.done) return step.value;
        await nextTurn();
      }
    } finally {
      this.standsUntilMs = this.clock.now() + slices * STANDS_MS_PER_SLICE;
    }
  }
}
