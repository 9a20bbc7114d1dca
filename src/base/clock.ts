import { Heap } from './heap.js';

export interface Timer {
  cancel(): void;
}

/** Time in milliseconds from an arbitrary origin. It never runs backwards. */
export interface Clock {
  now(): number;
  after(delayMs: number, action: () => void): Timer;
}

/** A real timer may fire up to a millisecond early, and any amount late. */
export const realClock: Clock = {
  now: () => performance.now(),
  after(delayMs, action) {
    if (delayMs <= 0) {
      const immediate = setImmediate(action);
      return { cancel: () => clearImmediate(immediate) };
    }
    const timeout = setTimeout(action, Math.ceil(delayMs));
    return { cancel: () => clearTimeout(timeout) };
  },
};

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

class VirtualTimer implements Timer {
  constructor(
    readonly atMs: number,
    readonly order: number,
    public action: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.action = undefined;
  }
}

/** Time that moves only when told to. Timers that are due together fire in the order in which they were set. */
export class VirtualClock implements Clock {
  private nowMs = 0;
  private timersSet = 0;
  private readonly timers = new Heap<VirtualTimer>((a, b) => (a.atMs === b.atMs ? a.order < b.order : a.atMs < b.atMs));

  now(): number {
    return this.nowMs;
  }

  after(delayMs: number, action: () => void): Timer {
    const timer = new VirtualTimer(this.nowMs + Math.max(0, delayMs), this.timersSet++, action);
    this.timers.push(timer);
    return timer;
  }

  /** Fires every timer due in the next `durationMs`. Promise callbacks do not run in between. */
  advance(durationMs: number): void {
    const endMs = this.nowMs + durationMs;
    while ((this.timers.peek()?.atMs ?? Infinity) <= endMs) this.fireNext();
    this.nowMs = endMs;
  }

  /** Fires timers, letting promise callbacks run in between, until `work` settles. */
  async settle<T>(work: Promise<T>): Promise<T> {
    const state = { settled: false };
    const mark = () => (state.settled = true);
    work.then(mark, mark);
    for (;;) {
      await new Promise(setImmediate);
      if (state.settled) return work;
      this.fireNext();
    }
  }

  private fireNext(): void {
    const timer = this.timers.pop();
    if (!timer?.action) return;
    this.nowMs = timer.atMs;
    timer.action();
  }
}
