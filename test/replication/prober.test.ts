import { expect, test } from 'vitest';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { burstyTimeline } from '../support/timelines.js';
import { arrayOf, pass, titleOn } from './stage.js';

const playable = { timeline: burstyTimeline(2e6, 900, 1), rough: false };

/** A disk that was filled with places, and has since shed some for being three times slower. Nobody reads from it. */
async function slowedDisk() {
  const stage = arrayOf(1, new AbsentPageMemory(2 ** 18, 4096));
  const { clock, engine, usher, drives } = stage;
  const [{ backing, disk, scheduler }] = drives;
  const file = backing.add('/film', playable.timeline.endByte);
  const title = titleOn(file.sizeBytes, [[scheduler]], [[file]]);
  const places = Array.from({ length: 50 }, () => usher.admit(title, playable));
  disk.slowdown = 3;
  for (let round = 0; round < 4; round++) scheduler.tracker.observe(100, 300);
  engine.overloaded(scheduler);
  await pass(clock, 100);
  expect(usher.shedding.waiting.size).toBeGreaterThan(20);
  return { ...stage, disk, scheduler, file, title, places };
}

test('those who were shed get back on a disk that has recovered, though nobody reads from it', async () => {
  const { clock, engine, usher, disk, scheduler } = await slowedDisk();
  disk.slowdown = 1;
  await pass(clock, 7000);
  expect(usher.shedding.waiting.size).toBe(0);
  const { reads } = scheduler.meter;
  await pass(clock, 20_000);
  expect([scheduler.meter.reads - reads, engine.allStreams.size, engine.pool.usedBytes]).toEqual([0, 0, 0]);
});

test('a disk that is still slow is not believed well for being idle, and is left half of its time', async () => {
  const { clock, scheduler } = await slowedDisk();
  await pass(clock, 90_000, 100);
  expect(scheduler.tracker.slowdown).toBeGreaterThan(2.5);
  expect(scheduler.meter.busyMs).toBeLessThan(45_000);
});

test('a refusal has the disk probed too', async () => {
  const { clock, usher, disk, title, places } = await slowedDisk();
  for (const place of places) if (!place.seating.reservation) usher.release(place);
  disk.slowdown = 1;
  await pass(clock, 5000);
  expect(usher.admit(title, playable)).toBe('disk');
  await pass(clock, 1000);
  expect(typeof usher.admit(title, playable)).toBe('object');
});

test.each([
  ['has holes', ({ title }) => (title.all[0].hasHoles = true)],
  ['is damaged', ({ title }) => (title.all[0].damaged = true)],
  ['is read through the page cache', ({ file }) => (file.direct = false)],
  ['cannot be opened', ({ title }) => (title.all[0].open = () => Promise.reject(new Error('ENOENT')))],
])('no probe reads a copy that %s', async (_, spoil) => {
  const stage = await slowedDisk();
  spoil(stage);
  await pass(stage.clock, 10_000);
  expect(stage.scheduler.meter.reads).toBe(0);
});

test('stopping ends a probe', async () => {
  const { clock, engine, usher } = await slowedDisk();
  await pass(clock, 4200);
  expect(engine.allStreams.size).toBeGreaterThan(0);
  usher.stop();
  expect(engine.allStreams.size).toBe(0);
});
