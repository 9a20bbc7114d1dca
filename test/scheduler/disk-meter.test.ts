import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { ModelTracker } from '../../src/disk/model-tracker.js';
import { DiskMeter } from '../../src/scheduler/disk-meter.js';

test('small reads that need no seek do not pass for the recovery of a slowed disk, and large ones do', () => {
  const base = { bytesPerSecond: 1e8, sweepMs: 10, positionMs: 10 };
  const tracker = new ModelTracker(base, new VirtualClock(), { mayBeFaster: false });
  const meter = new DiskMeter(tracker);
  let nowMs = 0;
  const slowdownAfter = (length, tookMs) => {
    for (let round = 0; round < 500; round++) {
      meter.roundBegan(1, true);
      meter.ended((nowMs += tookMs), { length, opensSweep: true, positioned: true, dueMs: Infinity }, true);
    }
    return tracker.slowdown;
  };
  expect(slowdownAfter(1e7, 240)).toBeCloseTo(2, 1);
  expect(slowdownAfter(5e5, 10)).toBeCloseTo(2, 1);
  expect(slowdownAfter(1e7, 100)).toBeCloseTo(1, 1);
});

test('a sweep of several rounds is judged as a whole, though its first round beats the model and the rest do not', () => {
  const base = { bytesPerSecond: 1e8, sweepMs: 12, positionMs: 7 };
  const tracker = new ModelTracker(base, new VirtualClock(), { mayBeFaster: false });
  const meter = new DiskMeter(tracker);
  for (let round = 0; round < 600; round++) {
    const opensSweep = round % 4 === 0;
    meter.roundBegan(1, opensSweep);
    meter.ended(110 * (round + 1), { length: 1e7, opensSweep, positioned: true, dueMs: Infinity }, true);
  }
  expect(tracker.slowdown).toBeCloseTo(1, 2);
});
