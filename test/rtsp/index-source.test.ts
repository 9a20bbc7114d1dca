import { expect, test } from 'vitest';
import { QUICK_READS_MAX } from '../../src/media/media-file.js';
import { IndexSource } from '../../src/rtsp/index-source.js';
import { STRIPE_UNIT_BYTES as UNIT } from '../../src/scheduler/striping.js';
import { noise } from '../support/daemon.js';

const TITLE = noise(7 * UNIT + 123);

/** The title on `width` disks, each of which gives its bytes through `spoil`. */
function sourceOf(width, spoil = (bytes) => bytes) {
  const [urgencies, open] = [new Set(), new Set()];
  const counts = { spare: 0 };
  const blocks = Array.from({ length: 8 }, (_, at) => TITLE.subarray(at * UNIT, (at + 1) * UNIT));
  const files = Array.from({ length: width }, (_, stripe) =>
    Buffer.concat(blocks.filter((_, at) => at % width === stripe)),
  );
  const disk = {
    readBytes: async (urgency, file, at, length) => (urgencies.add(urgency), spoil(file.subarray(at, at + length))),
    close: (file) => open.delete(file),
  };
  const copy = { disks: files.map(() => disk), open: async () => (files.forEach((file) => open.add(file)), files) };
  const spare = { read: async (at, length) => (counts.spare++, TITLE.subarray(at, at + length)) };
  const source = new IndexSource({ title: { sizeBytes: TITLE.length }, seating: { copy } }, spare);
  const check = async (at, length) =>
    expect(TITLE.subarray(at, at + length).equals(await source.read(at, length))).toBe(true);
  return { source, check, urgencies, open, counts };
}

test.each([1, 2, 3])('an index on %i disks is read promptly, up to a limit', async (width) => {
  const { source, check, urgencies, open, counts } = sourceOf(width);
  for (let read = 0; read < QUICK_READS_MAX; read++) await check(14_321 * read, 1 + 9876 * read);
  expect([[...urgencies], counts.spare, open.size]).toEqual([['prompt'], 0, width]);
  await check(5, 10);
  source.close();
  expect([counts.spare, open.size]).toEqual([1, 0]);
});

test.each([
  ['fails', () => Promise.reject(new Error('EIO'))],
  ['is short', (bytes) => bytes.subarray(1)],
])('a read that %s is left to the feed', async (_, spoil) => {
  const { check, counts } = sourceOf(2, spoil);
  await check(10, 2 * UNIT);
  expect(counts.spare).toBe(1);
});
