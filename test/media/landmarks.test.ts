import { expect, test } from 'vitest';
import { Landmarks, POINTS_MAX } from '../../src/media/landmarks.js';
import { StampChain } from '../../src/media/stamp-chain.js';

const CLOCK = { backMsMax: 1000, forwardMsMax: 60_000, marksFrames: true };

test('a very long title keeps to the limit of points, evenly', () => {
  const count = 5 * POINTS_MAX;
  const marks = new Landmarks(count);
  for (let i = 0; i < count; i++) marks.add(250 * i, i);
  const { timesMs, durationMs } = marks.finish()!;
  expect(timesMs.length).toBeLessThanOrEqual(POINTS_MAX);
  expect(durationMs).toBe(250 * count);
  expect(timesMs.every((timeMs, i) => i === 0 || timeMs - timesMs[i - 1] <= 2000)).toBe(true);
});

test('an index that goes beyond the file is cut where the file ends', () => {
  const marks = new Landmarks(1500);
  for (let second = 0; second < 4; second++) marks.add(1000 * second, 1000 * second);
  expect(marks.finish(4000)).toMatchObject({ durationMs: 1500, endByte: 1500 });
});

test('the track that lags decides how far a viewer can play', () => {
  const chain = new StampChain(CLOCK, 20_000);
  for (let i = 0; i < 100; i++) {
    chain.add({ track: 1, clockMs: 1500 + 100 * i, offset: 200 * i });
    chain.add({ track: 2, clockMs: 100 * i, offset: 200 * i + 100 });
  }
  expect(chain.finish()!.timeAt(10_100)).toBeCloseTo(5000);
});

test('another programme with a clock of its own is passed over', () => {
  const chain = new StampChain(CLOCK, 20_000);
  for (let i = 0; i < 100; i++) {
    chain.add({ track: 1, clockMs: 100 * i, offset: 200 * i });
    chain.add({ track: 2, clockMs: 7e6 + 100 * i, offset: 200 * i + 100 });
  }
  expect(chain.finish()!.timeAt(10_000)).toBeCloseTo(5000);
});

test('a slide is needed whole when it appears', () => {
  const chain = new StampChain(CLOCK, 3000);
  for (let slide = 0; slide < 3; slide++) chain.add({ track: 1, clockMs: 20_000 * slide, offset: 1000 * slide });
  expect(chain.finish()!.offsetAt(20_250)).toBe(2000);
});
