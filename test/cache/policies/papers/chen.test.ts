import { describe, expect, it } from 'vitest';
import { smallCache } from '../rig.js';

describe('lazy', () => {
  function segmentedAt40() {
    const cache = smallCache('lazy', 100, { a: 100, b: 10, c: 20 });
    [100, 10, 10].forEach((to, second) => cache.watch('a', second, to));
    expect(cache.watch('b', 100)).toEqual([80, 10, 0]);
    expect(cache.watch('c', 101)).toEqual([40, 10, 20]);
    return cache;
  }

  it('keeps two mean viewings of a victim, drops one at a time, and admits only over a lower utility', () => {
    const { watch } = segmentedAt40();
    expect(watch('a', 102)).toEqual([70, 10, 20]);
    expect(watch('a', 1000)).toEqual([80, 0, 20]);
  });

  it('admits no segment beyond two mean viewings, even into free space', () => {
    const { watch, books } = segmentedAt40();
    books.resize(1000, 101_000);
    watch('a', 102, 10);
    expect(watch('a', 103)[0]).toBe(40);
    expect(watch('a', 104)[0]).toBe(80);
  });

  it('counts a jump as more of one viewing', () => {
    const { watch } = smallCache('lazy', 100, { a: 100, b: 80 });
    watch('a', 0, 5);
    expect(watch('a', 1, 70, 65)).toEqual([10, 0]);
    watch('a', 2, 100, 85);
    // The mean is 25, so the cut is at 50.
    expect(watch('b', 3)).toEqual([5, 80]);
  });

  it('does not empty the cache for a title that cannot fit', () => {
    const { watchAll } = smallCache('lazy', 100, { a: 50, b: 500 });
    expect(watchAll('ab')).toEqual([50, 1]);
  });

  it('keeps its segment length across a restart', () => {
    const before = segmentedAt40();
    const { books, titles, watch } = smallCache('lazy', 100, { a: 100, b: 30 });
    books.adopt(titles.a, [[0, 100]], 200_000, before.books.policy.memoOf(before.titles.a));
    expect(watch('b', 201)).toEqual([40, 30]);
  });
});

describe('revised-lazy', () => {
  it("keeps a victim's startup length, which lazy does not, until it is the victim again", () => {
    const sizes = { a: 100, b: 50, c: 100 };
    expect(smallCache('lazy', 100, sizes).watchAll('ab')).toEqual([0, 50, 0]);
    const { watchAll, watch } = smallCache('revised-lazy', 100, sizes);
    expect(watchAll('ab')).toEqual([5, 50, 0]);
    expect(watch('c', 2, 96)).toEqual([0, 3, 96]);
  });
});

describe('hyper-proxy', () => {
  it('cuts basic titles to their prefetching length before it touches premium ones', () => {
    const { watch, watchAll, titles } = smallCache('hyper-proxy', 100, { a: 100, b: 30, c: 40, d: 60 });
    titles.a.originBytesPerSecond = 50;
    expect(watchAll('ab')).toEqual([50, 30, 0, 0]);
    expect(watch('c', 2)).toEqual([50, 2, 40, 0]);
    expect(watch('d', 3)).toEqual([0, 2, 2, 60]);
    expect(watch('a', 1000)).toEqual([50, 2, 2, 3]);
  });

  it('rounds the prefetching length up to whole segments, as in equation 7', () => {
    const { watch, titles } = smallCache('hyper-proxy', 100, { a: 100, b: 10 });
    titles.a.originBytesPerSecond = 35;
    [100, 4, 4, 4, 4, 4].forEach((to, second) => watch('a', second, to));
    expect(watch('b', 10)).toEqual([80, 10]);
  });

  it('lets a title with priority displace only those without it', () => {
    const { watch, titles, books } = smallCache('hyper-proxy', 100, { a: 100, b: 100 });
    for (const title of Object.values(titles)) {
      title.originBytesPerSecond = 25;
      books.adopt(title, [[0, 1]], 0, [1, 0, 0, 100, 1, 100]);
    }
    expect(watch('a', 1, 60)).toEqual([60, 1]);
    expect(watch('b', 2)).toEqual([60, 40]);
    expect(watch('a', 3)).toEqual([60, 40]);
    books.resize(115, 3000);
    expect(watch('a', 4)).toEqual([75, 40]);
    expect(watch('b', 5)).toEqual([0, 75]);
  });
});

describe('exponential', () => {
  it('always takes a start, takes later segments only by worth, and holds starts to their reserve', () => {
    const { watch } = smallCache('exponential', 100, { a: 100, b: 100, c: 100 });
    expect(watch('a', 0)).toEqual([100, 0, 0]);
    expect(watch('b', 10)).toEqual([75, 25, 0]);
    expect(watch('b', 11, 60)).toEqual([35, 60, 0]);
    expect(watch('b', 12)).toEqual([5, 95, 0]);
    expect(watch('c', 13)).toEqual([0, 95, 5]);
  });

  it('lets titles that are all start fill the cache', () => {
    expect(smallCache('exponential', 3, { a: 1, b: 1, c: 1, d: 1 }).watchAll('abcad')).toEqual([1, 0, 1, 1]);
  });
});
