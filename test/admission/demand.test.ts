import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Demand } from '../../src/admission/demand.js';

function sumOf(...parts) {
  const total = new Demand();
  for (const [rates, times] of parts) total.add(Demand.of(Float64Array.from(rates)), times);
  return total;
}

/** Equation 7 straight from the rates, with no grid and no bins. */
function equation7(parts, capacity) {
  const cumulants = (s) =>
    parts.reduce(
      ([mu, slope, bend], [rates, times]) => {
        const top = Math.max(...rates);
        const moment = (power) => rates.reduce((sum, x) => sum + x ** power * Math.exp(s * (x - top)), 0);
        const mean = moment(1) / moment(0);
        const log = s * top + Math.log(moment(0) / rates.length);
        return [mu + times * log, slope + times * mean, bend + times * (moment(2) / moment(0) - mean ** 2)];
      },
      [0, 0, 0],
    );
  let [low, high] = [1e-12, 1];
  for (let i = 0; i < 100; i++) {
    const middle = Math.sqrt(low * high);
    if (cumulants(middle)[1] < capacity) low = middle;
    else high = middle;
  }
  const [mu, , bend] = cumulants(low);
  return Math.exp(mu - low * capacity) / (cumulants(0)[1] * low ** 2 * Math.sqrt(2 * Math.PI * bend));
}

test('it loses nothing where the peak fits, and refuses where the mean does not', () => {
  const demand = sumOf([[100e3, 300e3], 10]);
  expect(demand.lossAt(3e6)).toBe(0);
  expect(demand.lossAt(2e6)).toBe(1);
  expect(demand.lossAt(-5)).toBe(1);
});

test('constant rates fit up to the capacity exactly', () => {
  expect(sumOf([[250e3], 4]).lossAt(1e6)).toBe(0);
  expect(sumOf([[250e3], 5]).lossAt(1e6)).toBe(1);
});

test('over mixed titles, from audio to 4K, it equals equation 7', () => {
  const title = fc
    .tuple(
      fc.integer({ min: 4e3, max: 5e6 }),
      fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 5, maxLength: 30 }),
    )
    .map(([scale, steps]) => [1, 40, ...steps].map((step) => (step * scale) / 20));
  const parts = fc.array(fc.tuple(title, fc.integer({ min: 30, max: 1000 })), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(parts, fc.integer({ min: 2, max: 5 }), (mix, deviations) => {
      const demand = sumOf(...mix);
      const capacity = demand.mean + deviations * Math.sqrt(demand.variance);
      expect(demand.lossAt(capacity) / equation7(mix, capacity)).toBeCloseTo(1, 2);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('taking streams away undoes adding them', () => {
  const kept = [[1e5, 2e5, 9e5], 20];
  const passing = [1e6, 8e6];
  expect(sumOf(kept, [passing, 500], [passing, -500]).lossAt(14e6) / sumOf(kept).lossAt(14e6)).toBeCloseTo(1, 6);
});
