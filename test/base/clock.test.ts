import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';

test('virtual timers fire at their times, ties in the order set, and cancelled ones never', () => {
  const clock = new VirtualClock();
  const random = seededRandom(3);
  const fired = [];
  const plans = Array.from({ length: 500 }, (_, order) => ({ order, atMs: Math.floor(50 * random()) }));
  const timers = plans.map(({ order, atMs }) => clock.after(atMs, () => fired.push({ order, atMs: clock.now() })));
  timers.forEach((timer, order) => order % 7 === 0 && timer.cancel());
  clock.advance(40);
  expect(fired).toEqual(
    plans.filter(({ order, atMs }) => order % 7 !== 0 && atMs <= 40).sort((a, b) => a.atMs - b.atMs),
  );
});
