/** The upper bounds of a histogram. They are close together around the usual round of 250 ms. */
export const ROUND_BOUNDS_MS = [5, 10, 25, 50, 100, 150, 200, 250, 300, 500, 1000, 2500, 5000, 10_000];
const RECENT_MAX = 48;

/** The disk time that each round's reads took. */
export class RoundTimes {
  /** One for each bound, and a last for what is above them all. */
  readonly counts = new Array<number>(ROUND_BOUNDS_MS.length + 1).fill(0);
  count = 0;
  totalMs = 0;
  private readonly ring = new Float64Array(RECENT_MAX);
  private openRound = 0;
  private openMs: number | undefined;

  /** Oldest first. */
  get recentMs(): number[] {
    const length = Math.min(this.count, RECENT_MAX);
    return Array.from({ length }, (_, index) => this.ring[(this.count - length + index) % RECENT_MAX]!);
  }

  /** A read of this round has ended. One that the next round's first has overtaken counts towards that round. */
  add(round: number, tookMs: number): void {
    if (round > this.openRound) this.close();
    this.openRound = Math.max(round, this.openRound);
    this.openMs = (this.openMs ?? 0) + tookMs;
  }

  close(): void {
    const { openMs } = this;
    if (openMs === undefined) return;
    let bucket = 0;
    while (bucket < ROUND_BOUNDS_MS.length && openMs > ROUND_BOUNDS_MS[bucket]!) bucket++;
    this.counts[bucket]!++;
    this.ring[this.count++ % RECENT_MAX] = openMs;
    this.totalMs += openMs;
    this.openMs = undefined;
  }
}
