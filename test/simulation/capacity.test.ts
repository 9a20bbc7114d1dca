import { expect, test } from 'vitest';
import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { planCapacity, titleCapacity } from '../../src/simulation/capacity/capacity.js';
import { groupCapacity, hostCapacity } from '../../src/simulation/capacity/group-capacity.js';
import { burstyTimeline } from '../support/timelines.js';

const GIB = 2 ** 30;
const hostOf = ({ disks = 1, ...rest }) => ({
  model: NAMED_MODELS['hdd-7200'],
  rules: DEFAULT_RULES,
  disks,
  width: 1,
  memoryBytes: disks * GIB,
  ...rest,
});
const filmAt = (rate) => ({
  file: 'film',
  timeline: burstyTimeline(rate, 600),
  rough: false,
  peakBytesPerSecond: 4 * rate,
  assumptions: [],
});
const film = filmAt(625e3);

function plan(titles, viewers, options = {}) {
  const host = hostOf(options);
  const counts = titles.map((title, i) =>
    typeof title === 'number'
      ? { file: `title ${i + 1}`, width: 1, streams: title, assumptions: [] }
      : titleCapacity(title, host),
  );
  const timelines = titles.filter((title) => typeof title !== 'number');
  return planCapacity(counts, timelines, host, { viewers, zipf: 1, seed: 1, hasArray: 'disks' in options });
}

test('one heavy title among light ones does not inflate the disks', () => {
  // With every title everywhere, the mean viewer takes 0.0048 of a disk: 23 disks for 95% of 5000.
  const { audience, advice } = plan([600, 550, 300, 40], 5000);
  expect(audience.disks).toBeGreaterThan(19);
  expect(audience.disks).toBeLessThan(28);
  expect(advice.at(-1)).toMatch(/with \d+ of title 4, .* down to \d+ of title [23]/);
});

test('the link caps the whole host, and has no say in the number of disks', () => {
  const options = { disks: 12, memoryBytes: 2 * GIB, linkBytesPerSecond: 125e6 };
  const { link, array, audience, advice } = plan([film], 2000, options);
  expect(hostCapacity([film], hostOf(options))).toMatchObject({ streams: link.streams, limitedBy: 'network' });
  expect(array[0].streams).toBe(link.streams);
  expect(advice.join()).toContain('Link: it is the limit');
  const faster = plan([film], 2000, { ...options, linkBytesPerSecond: link.neededBytesPerSecond });
  expect(faster.audience).toEqual(audience);
  expect(faster.link.streams).toBeGreaterThanOrEqual(2000);
  expect(faster.link.streams).toBeLessThan(2030);
  expect(plan([film], 2000, { linkBytesPerSecond: 125e6 }).array[0].streams).toBe(link.streams);
});

test('it says when more memory would let the same disks carry the audience', () => {
  const viewers = 2 * groupCapacity([film], hostOf({})).streams;
  expect(plan([film], viewers, { disks: 2, memoryBytes: GIB / 4 }).advice.join()).toContain('holds the disks back');
  expect(plan([film], viewers, { disks: 2 }).advice.join()).not.toContain('holds the disks back');
});

test('the array that it advises carries what it does when asked about', () => {
  const advised = plan([film], 400);
  expect(advised.arrayDisks).toBeGreaterThan(1);
  expect(advised.array).toEqual(plan([film], 400, { disks: advised.arrayDisks }).array);
});

test('a title that no group carries is named, and the rest are planned for', () => {
  const { advice, audience, array } = plan([12, 15, 0, 11, 13], 50, { disks: 10 });
  expect(advice[0]).toContain('Left out: title 3');
  expect(audience).toEqual(plan([12, 15, 11, 13], 50, { disks: 10 }).audience);
  expect(array[0].copies).toEqual([2, 2, 0, 2, 2]);
  expect(plan([filmAt(300e6)], 1).advice).toEqual([expect.stringMatching(/Left out: film.* Width \d+, /)]);
});

test('one is singular', () => {
  expect(plan([1], 1).advice.join()).toMatch(/for 1 viewer at once, allow 1 disk .* on 1 disk, .* 1 viewer\./);
});
