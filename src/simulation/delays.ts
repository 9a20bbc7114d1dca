export interface DelaySummary {
  readonly count: number;
  /** Null while there is none. */
  readonly p50Ms: number | null;
  readonly p99Ms: number | null;
  readonly maxMs: number | null;
}

const EXACT_MS_MAX = 60_000;
/** Longer waits are counted in steps of 1%, and this many reach past a year. */
const STEP = 1.01;
const STEPS = 1400;

/** Waiting times in constant memory: to the millisecond up to a minute, and within 1% beyond. */
export class Delays {
  private readonly counts = new Uint32Array(EXACT_MS_MAX + STEPS + 1);
  private count = 0;
  private maxMs = 0;

  add(delayMs: number): void {
    const steps = Math.min(STEPS, Math.ceil(Math.log(delayMs / EXACT_MS_MAX) / Math.log(STEP)));
    this.counts[delayMs > EXACT_MS_MAX ? EXACT_MS_MAX + steps : Math.round(delayMs)]!++;
    this.count++;
    this.maxMs = Math.max(this.maxMs, Math.round(delayMs));
  }

  summary(): DelaySummary {
    const { count } = this;
    if (count === 0) return { count, p50Ms: null, p99Ms: null, maxMs: null };
    return { count, p50Ms: this.quantile(0.5), p99Ms: this.quantile(0.99), maxMs: this.maxMs };
  }

  private quantile(share: number): number {
    let seen = 0;
    const index = this.counts.findIndex((count) => (seen += count) >= share * this.count);
    if (index <= EXACT_MS_MAX) return index;
    return Math.min(this.maxMs, Math.round(EXACT_MS_MAX * STEP ** (index - EXACT_MS_MAX)));
  }
}
