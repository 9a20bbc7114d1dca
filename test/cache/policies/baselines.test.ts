import { describe, expect, it } from 'vitest';
import { smallCache } from './rig.js';

const SIZES = { a: 4, b: 4, c: 3 };

describe('lru', () => {
  it('evicts all of the title that was played longest ago', () => {
    expect(smallCache('lru', 9, SIZES).watchAll('aaabc')).toEqual([0, 4, 3]);
    expect(smallCache('lru', 9, SIZES).watchAll('abac')).toEqual([4, 0, 3]);
  });

  it('passes over a title that is being played', () => {
    const { books, titles, watchAll } = smallCache('lru', 9, SIZES);
    books.pass(books.begin(titles.a, 0, true, 0), 4, 0);
    expect(watchAll('bc', 1)).toEqual([4, 0, 3]);
  });

  it('gives up nothing for a title that is larger than the cache', () => {
    expect(smallCache('lru', 3, SIZES).watchAll('ca')).toEqual([0, 0, 3]);
  });
});

describe('lfu', () => {
  it('evicts the title with the fewest viewers, and the older of equals', () => {
    expect(smallCache('lfu', 9, SIZES).watchAll('aabc')).toEqual([4, 0, 3]);
    expect(smallCache('lfu', 9, SIZES).watchAll('abbac')).toEqual([4, 0, 3]);
  });

  it('counts viewers from before an eviction, and no seeks', () => {
    const { watch, watchAll } = smallCache('lfu', 9, SIZES);
    expect(watchAll('aaaaabbc')).toEqual([4, 0, 3]);
    for (let second = 10; second < 20; second++) watch('c', second, 3, 1);
    expect(watch('b', 20)).toEqual([4, 4, 0]);
  });
});

describe('prefix', () => {
  it('keeps a share of each title, and trims the oldest from its end', () => {
    const { titles, watchAll } = smallCache('prefix', 7, { a: 20, b: 10, c: 10 }, { share: 0.2 });
    expect(watchAll('aabc')).toEqual([3, 2, 2]);
    expect(titles.a.held.list()).toEqual([[0, 3]]);
  });
});

describe('segment-lru', () => {
  it('evicts the segments that were sent longest ago, of whichever title', () => {
    const { titles, watch } = smallCache('segment-lru', 8, SIZES);
    watch('a', 0);
    watch('b', 1);
    watch('a', 2, 3, 1);
    expect(watch('c', 3)).toEqual([2, 3, 3]);
    expect([titles.a.held.list(), titles.b.held.list()]).toEqual([[[1, 3]], [[1, 4]]]);
  });
});

it.each(['lru', 'lfu', 'segment-lru', 'rondo'])('%s has the same victim after a restart', (policy) => {
  const before = smallCache(policy, 8, SIZES);
  before.watchAll('baaa');
  const { books, titles, held } = smallCache(policy, 8, SIZES);
  for (const key of 'ab') books.adopt(titles[key], [[0, 4]], 9000, before.books.policy.memoOf(before.titles[key]));
  books.resize(4, 9000);
  expect(held()).toEqual([4, 0, 0]);
});
