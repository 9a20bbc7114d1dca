import type { Clock, Timer } from '../base/clock.js';

export class StoppedError extends Error {
  constructor() {
    super('the catalog has stopped');
  }
}

/** A clock whose timers all end together, so that nothing outlives the catalog. */
export class Lifetime implements Clock {
  private isEnded = false;
  private readonly timers = new Map<Timer, (() => void) | undefined>();

  constructor(private readonly clock: Clock) {}

  get ended(): boolean {
    return this.isEnded;
  }

  now(): number {
    return this.clock.now();
  }

  after(delayMs: number, action: () => void, onEnd?: () => void): Timer {
    if (this.isEnded) {
      onEnd?.();
      return { cancel: () => undefined };
    }
    const timer = this.clock.after(delayMs, () => {
      this.timers.delete(timer);
      action();
    });
    this.timers.set(timer, onEnd);
    return {
      cancel: () => {
        this.timers.delete(timer);
        timer.cancel();
      },
    };
  }

  /** Resolves early at the end. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve, resolve));
  }

  throwIfEnded(): void {
    if (this.isEnded) throw new StoppedError();
  }

  end(): void {
    this.isEnded = true;
    for (const [timer, onEnd] of this.timers) {
      timer.cancel();
      onEnd?.();
    }
    this.timers.clear();
  }
}
