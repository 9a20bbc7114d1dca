import type { Workload } from '../workload.js';

const EXPONENT_MAX = 4;

export interface Popularity {
  /** The played titles, or all if none is played. */
  readonly titles: number;
  readonly bytes: number;
  /** The Zipf exponent under which their viewings are likeliest. */
  readonly zipf: number;
}

export function popularityOf(workload: Workload): Popularity {
  const { titles } = workload;
  const viewings = new Float64Array(titles.length);
  workload.forEach((_atMs, title, _from, _to, _durationMs, isFirst) => (viewings[title]! += Number(isFirst)));
  const hasPlayed = titles.some(({ bytesPerSecond }) => bytesPerSecond > 0);
  const isCounted = (_: unknown, index: number) => !hasPlayed || titles[index]!.bytesPerSecond > 0;
  const counts = viewings.filter(isCounted).sort().reverse();
  const bytes = titles.filter(isCounted).reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);

  // The likelihood peaks where the model's mean logarithm of the rank equals the log's.
  const logRanks = counts.map((_, rank) => Math.log(rank + 1));
  const meanLogRank = (weights: Float64Array) =>
    weights.reduce((sum, weight, rank) => sum + weight * logRanks[rank]!, 0) /
    weights.reduce((sum, weight) => sum + weight, 0);
  const seen = meanLogRank(counts);
  let zipf = 0;
  for (let step = EXPONENT_MAX / 2; step > 0.001; step /= 2) {
    if (meanLogRank(logRanks.map((logRank) => Math.exp(-(zipf + step) * logRank))) > seen) zipf += step;
  }
  return { titles: counts.length, bytes, zipf: Number(zipf.toFixed(2)) };
}
