import { expect, it } from 'vitest';
import { smallCache } from './rig.js';

const SIZES = { a: 100, b: 100, c: 100 };

it('keeps everything while there is room', () => {
  expect(smallCache('rondo', 250, SIZES).watchAll('abc')).toEqual([100, 100, 50]);
});

it('gives nothing up for a scan of titles that are watched once', () => {
  const once = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`once-${index}`, 100]));
  const { titles, watch, watchAll } = smallCache('rondo', 200, { ...SIZES, ...once });
  watchAll('ababab');
  Object.keys(once).forEach((key, index) => watch(key, 10 + index));
  expect([titles.a.heldBytes, titles.b.heldBytes]).toEqual([100, 100]);
});

it('replaces the least watched title with one that has overtaken it', () => {
  expect(smallCache('rondo', 200, SIZES).watchAll('baacacacac')).toEqual([100, 0, 100]);
});

it('keeps the starts of all titles before the ends that few viewers reach', () => {
  const { titles, watch, watchAll } = smallCache('rondo', 100, SIZES);
  watchAll('a');
  for (let second = 1; second <= 90; second++) watch('abc'[second % 3], second, 20);
  expect(Object.values(titles).map(({ held }) => held.countIn(0, 20))).toEqual([20, 20, 20]);
});

it('prefers the costlier of two equally popular titles', () => {
  const { titles, watchAll } = smallCache('rondo', 100, SIZES);
  titles.b.cost = 3;
  expect(watchAll('abababa')).toEqual([0, 100, 0]);
});

it.each([
  [0.02, 2],
  [0, 0],
])('with a trial share of %d, a small newcomer to a full cache keeps %i segments', (share, expected) => {
  const { watchAll } = smallCache('rondo', 200, { a: 100, b: 100, c: 2 }, { trial_share: share });
  expect(watchAll('abababc')[2]).toBe(expected);
});

it('does not give up a title that was loaded ahead of demand to the first newcomer', () => {
  const { books, titles, watchAll } = smallCache('rondo', 100, SIZES);
  books.adopt(titles.a, [[0, 100]], 0);
  expect(watchAll('bc')).toEqual([100, 0, 0]);
  expect(watchAll('bbbb', 2)).toEqual([0, 100, 0]);
});
