import { describe, expect, it } from 'vitest';
import { smallCache } from '../rig.js';

describe('caching', () => {
  it.each([
    ['last-watch-popularity', [2, 2, 8]],
    ['average-watch-popularity', [2, 2, 5]],
    ['judging-popularity', [2, 8, 10]],
  ])('%s keeps up to its limit', (policy, expected) => {
    const { watch } = smallCache(policy, 100, { a: 10 });
    expect([2, 8, 10].map((to, second) => watch('a', second, to)[0])).toEqual(expected);
  });

  it('takes further ranges as one viewing', () => {
    const { watch, books, titles } = smallCache('last-watch-popularity', 100, { a: 10 });
    watch('a', 0, 3);
    watch('a', 1, 6, 3);
    expect(watch('a', 2, 10, 9)).toEqual([7]);
    books.lose(titles.a);
    expect(watch('a', 3)).toEqual([7]);
  });

  it('judges each segment against the victim, and gives a first viewer only free space', () => {
    const { watch } = smallCache('judging-popularity', 10, { a: 10, b: 10 });
    watch('a', 0);
    expect(watch('b', 100, 4)).toEqual([10, 0]);
    expect(watch('b', 101)).toEqual([6, 4]);
  });

  it('admits a title that wakes after a long quiet', () => {
    const { watch } = smallCache('judging-popularity', 1, { a: 1, b: 1 }, { history: 4 });
    watch('b', 0, 0);
    watch('a', 1e6 - 100);
    expect([0, 1, 2, 3].map((second) => watch('b', 1e6 + second)[1])).toEqual([0, 0, 0, 1]);
  });
});

describe('replacement', () => {
  const sizes = { a: 10, b: 20, c: 6 };

  it('Popularity evicts the segments that fewest viewers reach', () => {
    const { watch } = smallCache('last-watch-popularity', 20, sizes);
    for (const to of [10, 7, 7, 7]) watch('a', 0, to);
    for (const to of [10, 10]) watch('b', 0, to);
    expect(watch('c', 10)).toEqual([7, 7, 6]);
  });

  it('Popularity breaks a tie by relative length, and Balance by PIA', () => {
    const popularity = smallCache('last-watch-popularity', 20, sizes);
    for (const key of 'ba') popularity.watch(key, 0, 10);
    expect(popularity.watch('c', 10, 4)).toEqual([6, 10, 4]);
    const balance = smallCache('last-watch-balance', 30, sizes);
    for (const key of 'bba') balance.watch(key, 0);
    expect(balance.watch('c', 10, 1)).toEqual([9, 20, 1]);
    expect(balance.watch('c', 10)).toEqual([9, 20, 1]);
    expect(balance.watch('c', 10)).toEqual([8, 16, 6]);
  });

  it('takes a hundredth at a time from a long title', () => {
    const { watch } = smallCache('last-watch-popularity', 1000, { a: 1000, b: 15 });
    watch('a', 0);
    expect(watch('b', 1)).toEqual([980, 15]);
  });

  it.each([
    [2, [10, 0, 6]],
    [100, [6, 4, 6]],
  ])('Balance first gives up a title that fails a zero check, with one every %i requests', (period, expected) => {
    const { watch, watchAll } = smallCache('last-watch-balance', 16, sizes, { period });
    watch('b', 0, 4);
    expect(watchAll('aaaa', 1)).toEqual([10, 4, 0]);
    expect(watch('c', 5)).toEqual(expected);
  });
});

describe('the Web-friendly share', () => {
  function crowded(policy, share) {
    const cache = smallCache(policy, 10, { page: 1, a: 9, b: 9, picture: 1 }, { share, smoothing: 1 });
    cache.titles.page.bytesPerSecond = cache.titles.picture.bytesPerSecond = 0;
    cache.watch('page', 0);
    cache.watchAll('a'.repeat(100), 1);
    return cache;
  }

  it('spares small objects once video has more than its share', () => {
    expect(crowded('web-friendly-lru', 0.7).watch('b', 200)).toEqual([1, 0, 9, 0]);
    expect(crowded('web-friendly-lru', 0.95).watch('b', 200)).toEqual([0, 0, 9, 0]);
  });

  it('then admits a small object without judging it', () => {
    expect(crowded('web-friendly', 0.7).watch('picture', 200)).toEqual([1, 8, 0, 1]);
    expect(crowded('web-friendly', 0.95).watch('picture', 200)).toEqual([1, 9, 0, 0]);
  });
});
