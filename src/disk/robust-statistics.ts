// Estimates that a few wild samples cannot move. Each gives NaN for too few samples.

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** Turns a median absolute deviation into a normal distribution's standard deviation. */
const DEVIATIONS_PER_MEDIAN_DEVIATION = 1.4826;

/** The mean of the values within three robust standard deviations of the median. It trims nothing from clean data. */
export function meanOfInliers(values: readonly number[]): number {
  const centre = median(values);
  const reach = 3 * DEVIATIONS_PER_MEDIAN_DEVIATION * median(values.map((value) => Math.abs(value - centre)));
  const inliers = values.filter((value) => Math.abs(value - centre) <= reach);
  return inliers.reduce((sum, value) => sum + value, 0) / inliers.length;
}

/** How much a series rises at each step: the median slope over all pairs (Theil and Sen's estimator). */
export function medianStep(series: readonly number[]): number {
  return median(series.flatMap((later, j) => series.slice(0, j).map((earlier, i) => (later - earlier) / (j - i))));
}
