export interface DelaySummary {
  readonly count: number;
  /** Null while there is none. */
  readonly p50Ms: number | null;
  readonly p99Ms: number | null;
  readonly maxMs: number | null;
}

/** Quantiles above this are reported as this. The maximum stays exact. */
const COUNTED_MS_MAX = 60_000;

/** Waiting times to the millisecond, in constant memory. */
export class Delays {
  private readonly counts = new Uint32Array(COUNTED_MS_MAX + 1);
  private count = 0;
  private maxMs = 0;

  add(delayMs: number): void {
    this.counts[Math.min(COUNTED_MS_MAX, Math.round(delayMs))]!++;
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
    return this.counts.findIndex((count) => (seen += count) >= share * this.count);
  }
}
