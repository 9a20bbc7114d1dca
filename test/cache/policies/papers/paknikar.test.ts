import { describe, expect, it } from 'vitest';
import { smallCache } from '../rig.js';

const SIZES = { a: 4, b: 1, c: 2 };

describe('size', () => {
  it('evicts the largest, however popular', () => {
    expect(smallCache('size', 6, SIZES).watchAll('baaaac')).toEqual([0, 1, 2]);
  });
});

describe('hybrid', () => {
  it.each([
    // Against b's weight of 1, a's is 4 / 8 and then 9 / 8.
    ['baac', {}, [0, 1, 2]],
    ['baaac', {}, [4, 0, 2]],
    ['abc', { size: 1 }, [4, 0, 2]],
    ['baaac', { recency: -1e-9 }, [4, 0, 2]],
  ])('weighs %s with %o', (keys, exponents, expected) => {
    expect(smallCache('hybrid', 6, SIZES, exponents).watchAll(keys)).toEqual(expected);
  });

  it.each([
    [14, [0, 1, 2]],
    [16, [4, 0, 2]],
  ])('with a recency exponent, changes its victim as time passes: at %i s', (second, expected) => {
    const { watch } = smallCache('hybrid', 6, SIZES, { frequency: 1, size: 0, recency: -1 });
    for (const key of 'aaa') watch(key, 0);
    watch('b', 10);
    expect(watch('c', second)).toEqual(expected);
  });
});

describe('lfu-admission', () => {
  it('admits a clip once it outweighs all its victims together', () => {
    const { watchAll } = smallCache('lfu-admission', 7, { a: 2, b: 2, c: 2, d: 5 });
    expect(watchAll('abbccccddd')).toEqual([2, 2, 2, 0]);
    expect(watchAll('d', 10)).toEqual([0, 0, 2, 5]);
  });

  it('asks nothing of a clip that fits', () => {
    expect(smallCache('lfu-admission', 7, SIZES).watchAll('aabc')).toEqual([4, 1, 2]);
  });
});
