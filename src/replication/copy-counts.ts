/** How many copies each title gets, by Reisslein, Hartanto and Ross. Titles are given most popular first. */

/**
 * Algorithm 1: shares out `slots` copies in proportion to `shares`, and every title gets one. The paper has one slot
 * on each disk. Here a disk may have several, so no title gets more than `copiesMax`.
 */
export function copiesInProportion(shares: readonly number[], slots: number, copiesMax: number): number[] {
  const copies = shares.map((share) => Math.max(1, Math.min(copiesMax, Math.floor(share * slots + 1e-9))));
  const wanted = Math.max(copies.length, Math.min(slots, copies.length * copiesMax));
  let total = copies.reduce((sum, count) => sum + count, 0);
  while (total > wanted) {
    for (let i = copies.length - 1; i >= 0 && total > wanted; i--) {
      if (copies[i] === 1) continue;
      copies[i]!--;
      total--;
    }
  }
  while (total < wanted) {
    for (let i = 0; i < copies.length && total < wanted; i++) {
      if (copies[i] === copiesMax) continue;
      copies[i]!++;
      total++;
    }
  }
  return copies;
}

/**
 * Section 4: a title of which a disk carries fewer streams needs more copies. The result sums to 1, as Algorithm 1
 * expects: it would spread any excess evenly, and so lose the proportions.
 */
export function weighByBandwidth(shares: readonly number[], streamsPerDisk: readonly number[]): number[] {
  const weights = shares.map((share, i) => (streamsPerDisk[i]! > 0 ? share / streamsPerDisk[i]! : 0));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return total > 0 ? weights.map((weight) => weight / total) : weights;
}
