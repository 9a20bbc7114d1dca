import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 3;

/** Reading the clock costs as much as a few steps of a tight loop. */
const STEPS_PER_LOOK = 128;

/** Shares the event loop during long computation. In a loop: `if (pacer.due()) await pacer.rest()`. */
export class Pacer {
  private sliceStartMs = performance.now();
  private steps = 0;

  /** Counts one small step, and says whether the slice is used up. */
  due(): boolean {
    return ++this.steps % STEPS_PER_LOOK === 0 && performance.now() - this.sliceStartMs > SLICE_MS;
  }

  /** Lets other work run, if the slice is used up. */
  async rest(): Promise<void> {
    if (performance.now() - this.sliceStartMs <= SLICE_MS) return;
    await setImmediate();
    this.sliceStartMs = performance.now();
  }
}
