import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linearScale, logarithmicScale } from '../../src/dashboard/chart-scale.js';

const labels = (scale) => scale.ticks.map((tick) => tick.label).join(' ');

test.each([
  [[12, 197], '0 50 100 150 200'],
  [[0.1, 0.3], '0 0.05 0.1 0.15 0.2 0.25 0.3'],
  [[-3, 7], '-4 -2 0 2 4 6 8'],
  [[25_000], '0 5000 10k 15k 20k 25k'],
  [[0, 0], '0 0.2 0.4 0.6 0.8 1'],
])('a linear axis over %j has the ticks %s', (values, ticks) => expect(labels(linearScale(values))).toBe(ticks));

test.each([
  [[3e-6, 0.02], '1e-6 1e-5 1e-4 0.001 0.01 0.1'],
  [[2, 25], '2 5 10 20 50'],
  [[4, 64, 16384], '4 16 64 256 1024 4096 16384'],
  [[7], '2 5 10 20'],
])('a logarithmic axis over %j has the ticks %s', (values, ticks) =>
  expect(labels(logarithmicScale(values))).toBe(ticks),
);

test('every value lies on its axis, which has a few distinct ticks', () => {
  const magnitude = (least) => fc.double({ min: least, max: 18, noNaN: true }).map((exponent) => 10 ** exponent);
  const holds = (scale, values) => {
    expect(new Set(scale.ticks.map((tick) => tick.label)).size).toBe(scale.ticks.length);
    expect(scale.ticks.length).toBeGreaterThanOrEqual(2);
    expect(scale.ticks.length).toBeLessThanOrEqual(7);
    for (const value of values) expect(Math.abs(scale.shareOf(value) - 0.5)).toBeLessThan(0.5001);
  };
  const some = (value) => fc.array(value, { maxLength: 4 });
  fc.assert(fc.property(some(magnitude(-323)), (values) => holds(logarithmicScale(values), values)));
  const signed = fc.tuple(magnitude(-323), fc.constantFrom(-1, 0, 1)).map(([size, sign]) => size * sign);
  fc.assert(fc.property(some(signed), (values) => holds(linearScale(values), values)));
});
