import { expect, test } from 'vitest';
import { ROUND_BOUNDS_MS, RoundTimes } from '../../src/scheduler/round-times.js';

test("a round's reads add up, and a bound belongs to its own bucket", () => {
  const times = new RoundTimes();
  times.add(1, 200);
  times.add(1, 50);
  times.add(2, 20_000);
  times.add(1, 1);
  times.close();
  times.close();
  expect([times.recentMs, times.count, times.totalMs]).toEqual([[250, 20_001], 2, 20_251]);
  expect([times.counts[ROUND_BOUNDS_MS.indexOf(250)], times.counts.at(-1)]).toEqual([1, 1]);
});

test('only the latest rounds are kept, oldest first', () => {
  const times = new RoundTimes();
  for (let round = 1; round <= 101; round++) times.add(round, round);
  expect(times.recentMs).toEqual(Array.from({ length: 48 }, (_, index) => 53 + index));
});
