import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/base/random.js';
import { measureFrameRate } from '../../../src/media/traces/frame-rate.js';

const RATES = [24000 / 1001, 24, 25, 30000 / 1001, 30, 50, 60000 / 1001, 60];
const fpsOf = (timeOf, frames = 3000) =>
  measureFrameRate(
    Float64Array.from({ length: frames }, (_, at) => timeOf(at)),
    1,
  )?.fps;

test.for(RATES)('%d survives rounding, reordering, gaps and restarts', (fps) => {
  expect(fpsOf((frame) => Math.round((1000 * frame) / fps) / 1000 - 5)).toBe(fps);
  expect(fpsOf((frame) => (frame ^ 3) / fps)).toBe(fps);
  expect(fpsOf((frame) => (frame + 60 * Math.floor(frame / 200)) / fps)).toBe(fps);
  expect(fpsOf((frame) => (frame % 1000) / fps)).toBe(fps);
});

test.for([24, 25, 30, 60])('%d survives jitter and bursts', (fps) => {
  const random = seededRandom(fps);
  expect(fpsOf((frame) => (frame + random()) / fps)).toBe(fps);
  expect(fpsOf((frame) => (frame + random()) / fps + (frame > 1000 ? 30 : 0))).toBe(fps);
  expect(fpsOf((frame) => (frame - (frame % 5)) / fps)).toBe(fps);
});

test('an even but unusual rate is kept, and times that stand still give none', () => {
  expect(fpsOf((frame) => frame / 24.5)).toBe(24.5);
  expect(fpsOf(() => 7)).toBeUndefined();
  expect(fpsOf(() => 7, 1)).toBeUndefined();
});
