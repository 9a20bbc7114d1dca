import type { Random } from '../base/random.js';

/** The share of requests that each of `count` titles gets, most popular first. */
export function zipfShares(count: number, exponent: number): number[] {
  const weights = Array.from({ length: count }, (_, rank) => (rank + 1) ** -exponent);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight / total);
}

/** Draws an index with the probability of its share. */
export function sampler(shares: readonly number[], random: Random): () => number {
  let sum = 0;
  const bounds = Float64Array.from(shares, (share) => (sum += share));
  return () => {
    const value = random() * sum;
    let low = 0;
    let high = bounds.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (bounds[middle]! > value) high = middle;
      else low = middle + 1;
    }
    return low;
  };
}
