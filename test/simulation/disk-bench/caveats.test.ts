import { expect, test } from 'vitest';
import { caveatsOf, caveatsOfModel } from '../../../src/simulation/disk-bench/caveats.js';

const SOUND = { kind: 'plain', direct: true, rotational: true, fileCount: 48, totalBytes: 2 ** 30 };

test.each([
  [{}, []],
  [{ direct: false }, ['O_DIRECT']],
  [{ kind: 'memory', direct: false }, ['tmpfs']],
  [{ kind: 'zfs' }, ['ZFS']],
  [{ kind: 'served' }, ['another host']],
  [{ fileCount: 1 }, ['seeks are understated']],
  [{ fileCount: 1, rotational: null }, ['seeks are understated']],
  [{ fileCount: 1, rotational: false }, []],
])('with %j the caveats speak of %j', (change, words) => {
  expect(caveatsOf({ ...SOUND, ...change })).toEqual(words.map((word) => expect.stringContaining(word)));
});

test('a model is doubted only if large reads fall well short of its rate', () => {
  const model = { bytesPerSecond: 200e6, sweepMs: 10, positionMs: 8 };
  const doubts = (blockBytes, bytesPerSecond) => caveatsOfModel(model, [{ blockBytes, bytesPerSecond }]);
  expect([doubts(4096, 1e6), doubts(2 ** 24, 180e6)]).toEqual([[], []]);
  expect(doubts(2 ** 24, 90e6)).toEqual([expect.stringContaining('only 90 MB/s')]);
});
