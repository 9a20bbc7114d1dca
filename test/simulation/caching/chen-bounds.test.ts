import fc from 'fast-check';
import { expect, it } from 'vitest';
import { chenBounds } from '../../../src/simulation/caching/chen-bounds.js';
import { zipfShares } from '../../../src/simulation/zipf.js';

it("gives the paper's equations 34, 44, 47 and 49", () => {
  const [n, u, theta, alpha, beta] = [10_000, 2000, 0.47, 0.05, 0.1];
  const power = (x) => x ** (1 - theta);
  const { lazy, exponential } = chenBounds({ titles: n, zipf: theta, cacheShare: 0.2 });
  const [t, m] = [(u * beta) / alpha, (u * (1 - beta)) / (1 - alpha)];
  expect(exponential.delayedStartRatio.most).toBeCloseTo((power(n) - power(t)) / (power(n + 1) - 1), 9);
  const missed = power(n + 1) - alpha * power(t + 1) - (1 - alpha) * power(m + 1);
  expect(exponential.byteHitRatio.most).toBeCloseTo(1 - missed / (power(n) - theta), 9);
  expect(lazy.byteHitRatio.most).toBeCloseTo((power(u) - theta) / (power(n + 1) - 1), 9);
  const atOne = chenBounds({ titles: n, zipf: 1, cacheShare: 0.2 }).lazy.byteHitRatio.most;
  expect(atOne).toBeCloseTo((1 + Math.log(u)) / Math.log(n + 1), 9);
});

it('brackets what an ideal cache gives, within 0 and 1', () => {
  const property = fc.property(fc.integer({ min: 1, max: 300 }), fc.nat(400), fc.nat(30), (titles, held, tenths) => {
    const shares = zipfShares(titles, tenths / 10);
    const hits = (count) => shares.slice(0, count).reduce((sum, share) => sum + share, 0);
    const model = {
      titles,
      zipf: tenths / 10,
      cacheShare: (2 * held) / titles,
      startupShare: 0.5,
      reservedShare: 0.75,
    };
    const { lazy, exponential } = chenBounds(model);
    for (const [{ least, most }, exact] of [
      [lazy.byteHitRatio, hits(2 * held)],
      [lazy.delayedStartRatio, 1 - hits(2 * held)],
      [exponential.byteHitRatio, (hits(3 * held) + hits(held)) / 2],
      [exponential.delayedStartRatio, 1 - hits(3 * held)],
    ] as const) {
      const rising = [0, least, exact, most, 1];
      rising.slice(1).forEach((value, index) => expect(value).toBeGreaterThan(rising[index] - 1e-9));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

it('refuses a model that means nothing', () => {
  expect(() => chenBounds({ titles: 0, zipf: 1, cacheShare: 0.1 })).toThrow(/need a title/);
  expect(() => chenBounds({ titles: 9, zipf: NaN, cacheShare: 0.1 })).toThrow(/need a title/);
});
