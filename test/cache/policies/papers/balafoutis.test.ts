import { describe, expect, it } from 'vitest';
import { smallCache } from '../rig.js';

const SIZES = { a: 30, b: 30, c: 30 };

describe('fixed-chunk', () => {
  it('adds a chunk for each viewer, taken from the end of the title played longest ago', () => {
    const { titles, watchAll } = smallCache('fixed-chunk', 14, SIZES, { chunk: 4 });
    expect(watchAll('aab')).toEqual([8, 4, 0]);
    expect(watchAll('c', 3)).toEqual([6, 4, 4]);
    expect(titles.a.held.list()).toEqual([[0, 6]]);
  });

  it('keeps nothing for a seek, nor more than was watched', () => {
    const { watch } = smallCache('fixed-chunk', 14, SIZES, { chunk: 4 });
    expect(watch('a', 0, 30, 10)).toEqual([0, 0, 0]);
    expect(watch('a', 1, 3)).toEqual([3, 0, 0]);
  });

  it('gives each of two simultaneous viewers a chunk', () => {
    const { books, titles, held } = smallCache('fixed-chunk', 14, SIZES, { chunk: 4 });
    const visits = [0, 1].map((nowMs) => books.begin(titles.a, 0, true, nowMs));
    for (const visit of visits) books.pass(visit, 30, 2);
    expect(held()).toEqual([8, 0, 0]);
  });
});

describe('variable-chunk', () => {
  it.each([
    [1, [1, 2, 4, 8, 16]],
    [2, [1, 3, 9, 27, 30]],
  ])('with g = %i, adds that many times the cached size', (acceleration, expected) => {
    const { watch } = smallCache('variable-chunk', 90, SIZES, { first_chunk: 1, acceleration });
    expect(expected.map((_, second) => watch('a', second)[0])).toEqual(expected);
  });
});

describe('adaptive-chunk', () => {
  it('uses the large chunk to fill the cache, then the small one, and the large one again after a slump', () => {
    const sizes = Object.fromEntries(Array.from({ length: 40 }, (_, key) => [key, 10]));
    const { watch } = smallCache('adaptive-chunk', 20, sizes, { chunk: 1, large_chunk: 5 });
    for (let second = 0; second < 200; second++) watch(0, second);
    const chunks = Array.from({ length: 20 }, (_, index) => watch(index + 1, 200 + index)[index + 1]);
    // Each miss after a long run of hits counts 1.75 towards the alarm at 20.
    expect(chunks).toEqual([5, 5, ...Array(9).fill(1), 5, 5, 5, 5, ...Array(5).fill(1)]);
  });
});

describe('cost-chunk', () => {
  it('keeps the costliest title at once, and the others in proportion', () => {
    const { titles, watchAll } = smallCache('cost-chunk', 90, SIZES);
    [titles.a.cost, titles.b.cost, titles.c.cost] = [8, 4, 1];
    expect(watchAll('abcc')).toEqual([30, 15, 8]);
  });
});

describe('probabilistic-lru', () => {
  it("heeds a share of the requests that follows the title's cost", () => {
    const { titles, watchAll } = smallCache('probabilistic-lru', 2000, { a: 1000, b: 1000 }, { chunk: 1 });
    titles.b.cost = 0.25;
    const [costly, cheap] = watchAll('ab'.repeat(1000));
    expect(costly).toBe(1000);
    expect(Math.abs(cheap - 250)).toBeLessThan(40);
  });

  it('does not make a title recent for a request that it does not heed', () => {
    const { titles, watchAll } = smallCache('probabilistic-lru', 8, SIZES, { chunk: 4 });
    watchAll('ab');
    titles.a.cost = 0;
    expect(watchAll('ac', 2)).toEqual([0, 4, 4]);
  });
});
