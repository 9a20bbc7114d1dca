// The byte hit ratio as a run goes on, in memory that hardly grows with its length.

const POINTS_MAX = 100;
const GIVEN_STEP_POINTS_MAX = 100_000;

const STEADY_SHARE = 0.9;
const MARK_REQUESTS_MIN = 5;
const MARK_SHARE = 0.002;
/** The ratio at a moment is that of the requests on either side: this many, or this share of all since the change. */
const WINDOW_REQUESTS_MIN = 50;
const WINDOW_SHARE = 0.25;

export interface RatioPoint {
  /** The start of its step. Steps count from the first request, and one without requests has no point. */
  readonly atMs: number;
  readonly byteHitRatio: number;
}

export class RatioSeries {
  private readonly hitBytes: Float64Array;
  private readonly bytes: Float64Array;
  private stepMs: number;
  private startMs = NaN;

  /** The step doubles whenever the run outgrows the points. */
  constructor(stepMs?: number) {
    this.stepMs = stepMs ?? 1;
    this.bytes = new Float64Array(stepMs === undefined ? POINTS_MAX : GIVEN_STEP_POINTS_MAX);
    this.hitBytes = new Float64Array(this.bytes.length);
  }

  add(atMs: number, hitBytes: number, bytes: number): void {
    if (Number.isNaN(this.startMs)) this.startMs = atMs;
    while (atMs - this.startMs >= this.stepMs * this.bytes.length) this.doubleStep();
    const step = Math.floor((atMs - this.startMs) / this.stepMs);
    this.hitBytes[step]! += hitBytes;
    this.bytes[step]! += bytes;
  }

  points(): RatioPoint[] {
    const points: RatioPoint[] = [];
    this.bytes.forEach((bytes, step) => {
      if (bytes === 0) return;
      points.push({ atMs: this.startMs + step * this.stepMs, byteHitRatio: this.hitBytes[step]! / bytes });
    });
    return points;
  }

  private doubleStep(): void {
    this.stepMs *= 2;
    for (const sums of [this.hitBytes, this.bytes]) {
      for (let step = 0; step < sums.length; step++) sums[step] = (sums[2 * step] ?? 0) + (sums[2 * step + 1] ?? 0);
    }
  }
}

/** The sums of the requests before a moment. */
interface Mark {
  atMs: number;
  requests: number;
  hitBytes: number;
  bytes: number;
}

/** Marks thin out as the run goes on, so that an answer of minutes and one of months are equally exact. */
export class Adaptation {
  private readonly marks: Mark[] = [];
  private readonly sums: Mark = { atMs: 0, requests: 0, hitBytes: 0, bytes: 0 };
  private nextMark = 0;

  add(atMs: number, hitBytes: number, bytes: number): void {
    const { sums } = this;
    sums.atMs = atMs;
    if (sums.requests >= this.nextMark) {
      this.marks.push({ ...sums });
      this.nextMark = sums.requests + Math.max(MARK_REQUESTS_MIN, MARK_SHARE * sums.requests);
    }
    sums.requests++;
    sums.hitBytes += hitBytes;
    sums.bytes += bytes;
  }

  /** NaN if it never comes near the steady ratio, or that is zero. */
  reachedAtMs(steadyRatio?: number): number {
    const marks = [...this.marks, this.sums];
    const ratio = (from: Mark, to: Mark) => (to.hitBytes - from.hitBytes) / (to.bytes - from.bytes);
    const lastThird = marks.findLast(({ requests }) => 3 * requests <= 2 * this.sums.requests)!;
    const wanted = STEADY_SHARE * (steadyRatio ?? ratio(lastThird, this.sums));
    let [low, high] = [0, 0];
    for (const { atMs, requests } of wanted > 0 ? marks : []) {
      const reach = Math.max(WINDOW_REQUESTS_MIN, WINDOW_SHARE * requests);
      while (marks[low]!.requests < requests - reach) low++;
      while (high < marks.length - 1 && marks[high]!.requests < requests + reach) high++;
      // The first windows lie mostly ahead of their mark, and speak for their middle.
      if (ratio(marks[low]!, marks[high]!) >= wanted) return low === 0 ? marks[high >> 1]!.atMs : atMs;
    }
    return NaN;
  }
}
