import type { Clock } from '../base/clock.js';
import type { Timeseries } from '../dashboard/overview.js';

const STEP_MS = 2000;
const STEPS_MAX = 300;

export interface Reading {
  /** Such as the viewers. They are kept as they are. */
  readonly levels: Readonly<Record<string, number>>;
  /** Since the start. They are kept as rates per second. */
  readonly totals: Readonly<Record<string, number>>;
  /** Whether levels may change with no call of `wake`. */
  readonly isBusy: boolean;
}

/** The last ten minutes, for charts. While nothing happens it has no timer, and fills the gap in when it is next woken. */
export class History {
  private readonly series = new Map<string, number[]>();
  private length = 0;
  private last: Reading = { levels: {}, totals: {}, isBusy: false };
  private readAtMs: number;
  private stepAtMs: number;
  private hasTimer = false;
  private hasGrown = false;

  constructor(
    private readonly clock: Clock,
    private readonly take: () => Reading,
  ) {
    this.readAtMs = this.stepAtMs = clock.now();
  }

  /** Call it when something begins to happen. */
  wake(): void {
    if (this.hasTimer) return;
    this.catchUp();
    this.hasTimer = true;
    this.clock.after(this.stepAtMs + STEP_MS - this.clock.now() + 1, () => {
      this.hasTimer = false;
      this.catchUp();
      if (this.last.isBusy || this.hasGrown) this.wake();
    });
  }

  read(): Timeseries {
    this.catchUp();
    const endMs = Math.round(Date.now() - (this.clock.now() - this.stepAtMs));
    return { stepMs: STEP_MS, length: this.length, endMs, series: Object.fromEntries(this.series) };
  }

  private catchUp(): void {
    const nowMs = this.clock.now();
    const steps = Math.floor((nowMs - this.stepAtMs) / STEP_MS);
    if (steps === 0) return;
    const { last } = this;
    const next = this.take();
    const added = Math.min(steps, STEPS_MAX);
    const append = (name: string, meanwhile: number, latest: number) => {
      const before = this.series.get(name) ?? new Array<number>(this.length).fill(0);
      this.series.set(name, [...before, ...new Array<number>(added - 1).fill(meanwhile), latest].slice(-STEPS_MAX));
    };
    for (const [name, level] of Object.entries(next.levels)) append(name, last.levels[name] ?? 0, level);
    this.hasGrown = false;
    for (const [name, total] of Object.entries(next.totals)) {
      // A sum over the disks falls when one is removed.
      const growth = Math.max(0, total - (last.totals[name] ?? 0));
      this.hasGrown ||= growth > 0;
      const rate = Number(((1000 * growth) / (nowMs - this.readAtMs)).toPrecision(3));
      append(name, rate, rate);
    }
    for (const name of this.series.keys()) if (!(name in next.levels || name in next.totals)) this.series.delete(name);
    this.length = Math.min(STEPS_MAX, this.length + added);
    this.stepAtMs += steps * STEP_MS;
    this.readAtMs = nowMs;
    this.last = next;
  }
}
