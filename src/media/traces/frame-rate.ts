// The frame rate of a list of times, which may be in decode order, rounded, jittery, bunched or broken by gaps.

const WHOLE_RATES = [5, 6, 7.5, 8, 10, 12, 12.5, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120, 144, 240];
const NTSC_RATES = [15, 24, 30, 48, 60, 120].map((rate) => (1000 * rate) / 1001);

/** Times rounded to a millisecond stay within this share of their step up to 240 frames a second. */
const EVEN_SPREAD = 0.3;
const EVEN_SHARE_MIN = 0.9;

/** Steps that differ by more than a millisecond show jitter, and not rounding. */
const ROUNDING_SECONDS = 0.0011;

/** How far a measured rate may always, and at most, lie from the usual rate that it is taken for. */
const TOLERANCE = { even: 0.0003, uneven: 0.015, max: 0.05 };

/** Longer than any run of reordered frames. */
const RUN_LENGTH_MIN = 64;

export interface FrameRate {
  readonly fps: number;
  /** Frames over the whole span, gaps and all. */
  readonly meanFps: number;
  readonly isUsual: boolean;
  readonly isEven: boolean;
}

export function measureFrameRate(times: Float64Array, unitsPerSecond: number): FrameRate | undefined {
  const sorted = longestRun(times).toSorted();
  const steps = sorted
    .subarray(1)
    .map((time, index) => (time - sorted[index]!) / unitsPerSecond)
    .sort();
  const meanStep = sum(steps) / steps.length;
  if (!(meanStep > 0 && meanStep < Infinity)) return undefined;

  // The lower median, since a list cut short in decode order ends with a long step.
  const median = steps[(steps.length - 1) >> 1]!;
  const even = steps.filter((step) => Math.abs(step - median) < EVEN_SPREAD * median);
  const isExact = even.length >= steps.length / 2 && even.at(-1)! - even[0]! <= ROUNDING_SECONDS;
  const isRegular = isExact || even.length >= EVEN_SHARE_MIN * steps.length;
  const isEven = isExact && even.length >= 0.99 * steps.length - 2;
  // A sender that works in bursts gives many frames one time, and its long steps are no gaps.
  const isBunched = median < meanStep / 10 && steps[Math.floor(0.9 * steps.length)]! > 10 * median;
  const gapless = steps.filter((step) => step <= (isBunched ? 30 * meanStep : 4 * median));
  const usual =
    (isRegular ? usualRate(even, isExact ? TOLERANCE.even : TOLERANCE.uneven) : undefined) ??
    (isEven ? undefined : usualRate(gapless, TOLERANCE.uneven));
  const fps = usual ?? Number((isRegular ? even.length / sum(even) : 1 / meanStep).toPrecision(6));
  return { fps, meanFps: 1 / meanStep, isUsual: usual !== undefined, isEven };
}

/** A whole rate wins over its NTSC neighbour unless the times are good enough to tell them apart. */
function usualRate(sortedSteps: Float64Array, tolerance: number): number | undefined {
  const span = sum(sortedSteps);
  if (span === 0) return undefined;
  const measured = sortedSteps.length / span;
  const uncertainty = Math.min(TOLERANCE.max, (sortedSteps.at(-1)! - sortedSteps[0]!) / span);
  const distance = (rate: number) => Math.abs(measured / rate - 1);
  const nearest = (rates: number[]) => rates.reduce((best, rate) => (distance(rate) < distance(best) ? rate : best));
  const whole = nearest(WHOLE_RATES);
  if (distance(whole) <= uncertainty / 2) return whole;
  const best = nearest([whole, ...NTSC_RATES]);
  if (distance(best) > Math.max(tolerance, uncertainty)) return undefined;
  return distance(best) <= Math.max(TOLERANCE.even, uncertainty) ? best : whole;
}

/** Times start again where files were joined, or where a clock wrapped. */
function longestRun(times: Float64Array): Float64Array {
  let best = times.subarray(0, 0);
  let start = 0;
  for (let index = 1; index <= times.length; index++) {
    const hasRestarted = index - start > RUN_LENGTH_MIN && times[index]! < (times[start]! + times[index - 1]!) / 2;
    if (index < times.length && !hasRestarted) continue;
    if (index - start > best.length) best = times.subarray(start, index);
    start = index;
  }
  return best;
}

function sum(values: Float64Array): number {
  return values.reduce((total, value) => total + value, 0);
}
