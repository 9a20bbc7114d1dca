import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { ModelTracker } from '../../src/disk/model-tracker.js';

const base = { bytesPerSecond: 100e6, sweepMs: 10, positionMs: 8 };

function setUp(mayBeFaster = false, seed = 1) {
  const clock = new VirtualClock();
  const random = seededRandom(seed);
  const tracker = new ModelTracker(base, clock, { mayBeFaster });
  /** Rounds filled as a scheduler would fill them, by the corrected model. Returns the slowdown after each. */
  const load = (busyMs: number, slowdown: number, { noise = 0, fillMs = 240 } = {}) => {
    const history: number[] = [];
    for (let spentMs = 0; spentMs < busyMs;) {
      const predictedMs = fillMs / tracker.slowdown;
      const observedMs = predictedMs * slowdown * (1 + noise * (2 * random() - 1));
      clock.advance(Math.max(250, observedMs));
      tracker.observe(predictedMs, observedMs);
      history.push(tracker.slowdown);
      spentMs += observedMs;
    }
    return history;
  };
  return { clock, tracker, load };
}

test.each([1.25, 2, 4])('a disk that becomes %f times slower shows it within a busy second', (slowdown) => {
  const { tracker, load } = setUp();
  load(60_000, 1, { noise: 0.05 });
  load(1100, slowdown, { noise: 0.05 });
  expect(Math.abs(tracker.slowdown / slowdown - 1)).toBeLessThan(0.06);
  expect(tracker.model).toEqual({
    bytesPerSecond: 100e6 / tracker.slowdown,
    sweepMs: 10 * tracker.slowdown,
    positionMs: 8 * tracker.slowdown,
  });
});

test('a slowdown shows under a light load too, and so does its end', () => {
  const { tracker, load } = setUp();
  load(1100, 2, { fillMs: 20 });
  expect(tracker.slowdown).toBeCloseTo(2, 6);
  load(1100, 1, { fillMs: 20 });
  expect(tracker.slowdown).toBeCloseTo(1, 1);
});

test.each([1, 1.03, 1.1, 1.5])('settles within a hundredth of a steady slowdown of %f', (slowdown) => {
  for (let seed = 1; seed <= 10; seed++) {
    const { load } = setUp(true, seed);
    load(45_000, slowdown, { noise: 0.05 });
    const errors = load(60_000, slowdown, { noise: 0.05 }).map((value) => Math.abs(value / slowdown - 1));
    expect(Math.max(...errors), `seed ${seed}`).toBeLessThan(0.01);
  }
});

test('a slowdown of the size of the noise shows within ten busy seconds', () => {
  for (let seed = 1; seed <= 10; seed++) {
    const { load } = setUp(false, seed);
    load(60_000, 1, { noise: 0.05 });
    expect(load(10_000, 1.06, { noise: 0.05 }).at(-1), `seed ${seed}`).toBeGreaterThan(1.035);
  }
});

test.each([0.1, 0.3, 0.6])('zero-mean noise of up to %f leaves no bias', (noise) => {
  const { load } = setUp(true);
  load(60_000, 1.2, { noise });
  const history = load(7_200_000, 1.2, { noise });
  expect(history.reduce((a, b) => a + b) / history.length / 1.2).toBeCloseTo(1, 2);
});

test('believes in a faster disk only after long evidence, and only if it may', () => {
  const [trusting, wary] = [setUp(true), setUp(false)];
  expect(Math.min(...trusting.load(25_000, 0.5))).toBeGreaterThan(0.999);
  expect(trusting.load(10_000, 0.5).at(-1)).toBeCloseTo(0.5, 2);
  expect(Math.min(...trusting.load(10_000, 0.1))).toBeCloseTo(0.5, 2);
  expect(Math.min(...wary.load(300_000, 0.5))).toBe(1);
  expect(wary.load(1300, 2).at(-1)).toBeCloseTo(2, 2);
});

test.each([0, 60_000])('one 10 s round after %i ms of steady load barely moves it', (steadyMs) => {
  const { tracker, load } = setUp();
  load(steadyMs, 1);
  tracker.observe(240, 10_000);
  expect(tracker.slowdown).toBe(1);
  expect(Math.max(...load(10_000, 1))).toBeLessThan(1.025);
});

test('spin-ups with idleness between them are not a slowdown', () => {
  const { clock, tracker } = setUp();
  for (let wake = 0; wake < 5; wake++) {
    clock.advance(3_600_000);
    tracker.observe(30, 10_000);
    expect(tracker.slowdown).toBeLessThan(1.01);
  }
});

test('left alone it returns to its base over minutes, and goes on from there', () => {
  const { clock, tracker, load } = setUp();
  load(10_000, 20);
  clock.advance(20_000);
  expect(tracker.slowdown).toBeCloseTo(20, 6);
  clock.advance(100_000);
  expect(tracker.slowdown).toBeGreaterThan(2);
  expect(tracker.slowdown).toBeLessThan(5);
  clock.advance(480_000);
  expect(tracker.slowdown).toBeLessThan(1.01);
  expect(Math.max(...load(5000, 1))).toBeLessThan(1.01);
});

test('a slowdown is in doubt while too little is read to show it', () => {
  const { clock, tracker, load } = setUp();
  clock.advance(10_000);
  expect(tracker.isInDoubt).toBe(false);
  load(10_000, 2);
  expect(tracker.isInDoubt).toBe(false);
  load(200, 2, { fillMs: 10 });
  expect(tracker.isInDoubt).toBe(true);
  load(1100, 2);
  expect(tracker.isInDoubt).toBe(false);
});

test('ignores meaningless rounds, and forgets its correction on a new base', () => {
  const { tracker, load } = setUp();
  for (const [predictedMs, observedMs] of [
    [0, 5000],
    [NaN, 1],
    [100, Infinity],
    [100, -1],
  ]) {
    tracker.observe(predictedMs, observedMs);
  }
  expect(tracker.model).toBe(base);
  expect(load(5000, 3).at(-1)).toBeCloseTo(3, 6);
  const measured = { ...base, bytesPerSecond: 30e6 };
  tracker.rebase(measured);
  expect([tracker.base, tracker.model, tracker.slowdown]).toEqual([measured, measured, 1]);
});
