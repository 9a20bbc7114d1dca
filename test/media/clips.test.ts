import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { survey } from './support.js';

test.for([
  ['sample.mp4', 'mp4'],
  ['sample.webm', 'matroska'],
  ['sample.ts', 'mpegts'],
])('%s is timed exactly without ffprobe, and its rate varies', async ([name, container]) => {
  const result = await survey(readFileSync(new URL(`../../fixtures/clips/${name}`, import.meta.url)), 'quick');
  expect(result).toMatchObject({ container, rough: false });
  const { timeline } = result;
  expect(timeline.durationMs / 1000).toBeCloseTo(24, 0);
  const calmBytes = timeline.offsetAt(14_000) - timeline.offsetAt(10_000);
  const busyBytes = timeline.offsetAt(19_000) - timeline.offsetAt(15_000);
  expect(busyBytes).toBeGreaterThan(2 * calmBytes);
});
