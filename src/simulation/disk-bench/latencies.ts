export interface LatencySummary {
  readonly p50Ms: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
  readonly maxMs: number;
}

const LEAST_MS = 0.001;
/** Each bin is this much wider than the last, which bounds a percentile's error. The last starts at about 7 minutes. */
const GROWTH = 1.01;
const BINS = 2000;

/** A histogram whose size does not grow with the length of a run. */
export class Latencies {
  count = 0;
  private maxMs = 0;
  private readonly counts = new Uint32Array(BINS);

  add(ms: number): void {
    const bin = Math.round(Math.log(ms / LEAST_MS) / Math.log(GROWTH));
    this.counts[Math.max(0, Math.min(BINS - 1, bin))]!++;
    this.count++;
    this.maxMs = Math.max(this.maxMs, ms);
  }

  summary(): LatencySummary {
    return { p50Ms: this.quantile(0.5), p95Ms: this.quantile(0.95), p99Ms: this.quantile(0.99), maxMs: this.maxMs };
  }

  private quantile(share: number): number {
    let seen = 0;
    const bin = this.counts.findIndex((count) => (seen += count) >= share * this.count);
    return Math.min(this.maxMs, LEAST_MS * GROWTH ** bin);
  }
}
