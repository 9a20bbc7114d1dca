import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copiesInProportion, weighByBandwidth } from '../../src/replication/copy-counts.js';
import { zipfShares } from '../../src/simulation/zipf.js';

test('Algorithm 1 gives what is left over to the most popular, and takes from the least', () => {
  // The floors are 34, 17, 11, 8, 6, 5, 4, 4, 3 and 3, which leaves five.
  expect(copiesInProportion(zipfShares(10, 1), 100, 100)).toEqual([35, 18, 12, 9, 7, 5, 4, 4, 3, 3]);
  expect(copiesInProportion([0.6, 0.34, 0.03, 0.03], 6, 6)).toEqual([3, 1, 1, 1]);
});

test('a title of which a disk carries half as many streams weighs twice as much', () => {
  expect(weighByBandwidth([0.5, 0.5], [8, 16])).toEqual([2 / 3, 1 / 3]);
});

test('every slot is used, and every title has one copy or more, but no more than there are groups', () => {
  const holds = (titles, groups, extraSlots, exponent) => {
    const copies = copiesInProportion(zipfShares(titles, exponent / 10), titles + extraSlots, groups);
    expect(copies.reduce((sum, count) => sum + count)).toBe(Math.min(titles + extraSlots, titles * groups));
    expect(copies.every((count) => count >= 1 && count <= groups)).toBe(true);
  };
  const count = fc.integer({ min: 1, max: 40 });
  fc.assert(fc.property(count, count, fc.nat(300), fc.nat(30), holds), { seed: 2 });
});
