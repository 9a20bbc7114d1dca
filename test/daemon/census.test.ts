import { expect, test } from 'vitest';
import { Census } from '../../src/daemon/census.js';

test.each([
  [0, [1, 2, 3]],
  [5, [1, 1, 2]],
])('a count of %i slices stands for as long as it was dear', async (slices, expected) => {
  let [nowMs, counts] = [0, 0];
  const census = new Census({ now: () => nowMs }, function* () {
    yield* Array(slices);
    return ++counts;
  });
  const seen = [];
  for (nowMs of [0, 999, 1000]) seen.push(await census.read());
  expect(seen).toEqual(expected);
});
