import type { Clock, Timer } from '../base/clock.js';

/** A `slow` disk has not answered for a few rounds, as while it spins up. A `hung` one has been given up on. */
export type Condition = 'good' | 'slow' | 'hung';

/** Watches how long a disk's oldest command has been in flight. It has no timer while the disk is idle. */
export class Watchdog {
  condition: Condition = 'good';
  /** When each command in flight was issued, oldest first. */
  private readonly issuedAtMs: number[] = [];
  private timer: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly limitsMs: { readonly slow: number; readonly hung: number },
    private readonly onChange: () => void,
  ) {}

  issued(nowMs: number): void {
    this.issuedAtMs.push(nowMs);
    this.timer ??= this.clock.after(this.limitsMs.slow, this.onTimer);
  }

  ended(issuedAtMs: number): void {
    this.issuedAtMs.splice(this.issuedAtMs.indexOf(issuedAtMs), 1);
    if (this.condition !== 'good') this.check();
  }

  stop(): void {
    this.timer?.cancel();
  }

  // After a pause of the whole process, timers come before the answers that have been waiting.
  private readonly onTimer = (): void => {
    this.timer = this.clock.after(0, () => this.check());
  };

  private check(): void {
    const { slow, hung } = this.limitsMs;
    const waitedMs = this.clock.now() - (this.issuedAtMs[0] ?? Infinity);
    const condition = waitedMs >= hung ? 'hung' : waitedMs >= slow ? 'slow' : 'good';
    const leftMs = (condition === 'good' ? slow : hung) - waitedMs;
    this.timer?.cancel();
    this.timer =
      condition !== 'hung' && Number.isFinite(leftMs) ? this.clock.after(leftMs + 1, this.onTimer) : undefined;
    if (condition === this.condition) return;
    this.condition = condition;
    this.onChange();
  }
}
