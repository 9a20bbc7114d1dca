import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ChecksumError } from '../../../src/disk/checksums.js';
import { NoSpaceError } from '../../../src/store/array/managed-array.js';
import { BLOCK, CONTENT, newDisks, surveyOf } from '../array/rig.js';
import {
  allocatedBlocks,
  BYTES,
  canPunch,
  close,
  failSteps,
  foldersOn,
  pathOf,
  readable,
  readSegment,
  refusePunching,
  SEGMENT,
  segmentOf,
  settled,
  SIZE,
  startCache,
  storedOf,
  write,
} from './rig.js';

test('a complete file of width 1 is the original, is offered for measuring, and never disturbs the array', async () => {
  const { array, create, access, onChange } = await startCache(await newDisks(1));
  onChange.mockClear();
  access(0).urgencies.clear();
  const file = create('/a', [0]);
  await Promise.all([write(file, 4, 6), write(file, 0, 3)]);
  expect(array.sampleFiles(access(0), 5)).toEqual([]);
  await write(file, 2, 5);
  expect(readFileSync(pathOf(file, 0)).equals(BYTES.subarray(0, SIZE))).toBe(true);
  expect(array.sampleFiles(access(0), 5)).toEqual([pathOf(file, 0)]);
  expect(array.disks[0]!.usedBytes).toBe(SIZE);

  const opened = await file.open('background');
  await file.remove();
  expect((await readSegment(file, opened, 5)).equals(segmentOf(file, 5))).toBe(true);
  close(file, opened);
  expect([file.isGone, file.stored.size, array.disks[0]!.usedBytes]).toEqual([true, 0, 0]);
  await expect(write(file, 0, 1)).rejects.toThrow(/was removed/);
  expect([onChange.mock.calls, [...access(0).urgencies], access(0).openFiles]).toEqual([[], ['background'], 0]);
});

test('a write is one turn with two syncs, and a long one is cut into turns', async () => {
  const { create, access } = await startCache(await newDisks(1));
  const file = create('/a', [0]);
  await write(file, 0, 1);
  const turns: string[] = [];
  access(0).intercept = (_name, { steps }, proceed) => (turns.push(steps.map(({ kind }) => kind).join()), proceed());
  await write(file, 1, 2);
  await write(file, 2, 5);
  await write(file, 0, 5);
  expect(turns).toEqual(['write,write', 'allocate,write', 'write', 'write,write']);
});

test.runIf(canPunch)(
  'a dropped segment leaves at once, and an open file fails to read it rather than give zeros',
  async () => {
    const { create, lost } = await startCache(await newDisks(1));
    const file = create('/a', [0]);
    await write(file, 0, 3);
    const opened = await file.open('prompt');
    const dropped = file.drop(1, 2);
    expect(storedOf(file)).toEqual([0, 2]);
    await dropped;
    for (const segment of [1, 4]) {
      const error = await readSegment(file, opened, segment).catch((error) => error);
      expect(error).toBeInstanceOf(ChecksumError);
      file.report(0, error);
    }
    expect([await readable(file, opened), lost]).toEqual([[0, 2], []]);
    close(file, opened);
  },
);

test('a segment far into 100 GB takes only its own space, and is found again', async () => {
  const paths = await newDisks(1);
  const first = await startCache(paths);
  const file = first.create('/a', [0], 100e9, 16 * BLOCK);
  await file.write(90_000, [BYTES]);
  expect([statSync(pathOf(file, 0)).size, allocatedBlocks(paths[0]!)]).toEqual([100e9, 16]);
  first.array.fail(first.array.disks[0]!, 'a test');
  await first.array.attach({ path: paths[0]! });
  await first.cache.whenScanned();
  const again = first.found[0]!;
  const opened = await again.open('prompt');
  expect([storedOf(again), (await readSegment(again, opened, 90_000)).equals(BYTES)]).toEqual([[90_000], true]);
  close(again, opened);
});

test('notes and a survey, set before or after the first write, come back after a restart', async () => {
  const first = await startCache(await newDisks(2));
  const [early, late] = [first.create('/early', [0, 1]), first.create('/late', [1])];
  early.setNotes({ etag: 'early' });
  early.setSurvey(surveyOf(BYTES));
  await Promise.all([write(early, 0, 1), write(late, 0, 1)]);
  late.setNotes({ etag: 'x'.repeat(999) });
  await settled(late);
  late.setNotes({ etag: 'late' });
  const found = (await first.restart()).found.sort((a, b) => a.key.localeCompare(b.key));
  expect(found.map(({ id, notes }) => [id, notes.etag])).toEqual([
    [early.id, 'early'],
    [late.id, 'late'],
  ]);
  expect(await Promise.all(found.map(async (file) => (await file.survey())?.timeline?.durationMs))).toEqual([
    2000,
    undefined,
  ]);
});

test('what is not a whole segment, and records that are too long, are refused', async () => {
  const { create } = await startCache(await newDisks(1));
  const file = create('/a', [0]);
  for (const [segment, length] of [
    [0, BLOCK],
    [5, SEGMENT],
    [6, 0],
    [-1, SEGMENT],
    [0.5, SEGMENT],
  ]) {
    await expect(file.write(segment, [BYTES.subarray(0, length)])).rejects.toThrow(/has no segment/);
  }
  expect(() => file.setNotes({ etag: 'x'.repeat(16384) })).toThrow(/too long/);
  expect(() => create('x'.repeat(65536), [0])).toThrow(/too long/);
  expect(() => create('/a', [0], SIZE, 1000)).toThrow(/segments of 1000/);
  expect(() => create('/a', [0, 0])).toThrow(/one disk for each stripe/);
});

test('titles and segments share the capacity, and a write gets the room of an earlier removal', async () => {
  const capacityBytes = CONTENT.length + 2 * SEGMENT;
  const { array, add, create } = await startCache(await newDisks(1), { capacityBytes });
  const [a, b] = [create('/a', [0]), create('/b', [0])];
  const results = await Promise.allSettled([add('title', [0]), write(a, 0, 2), write(b, 0, 5)]);
  expect(results.map((result) => result.status === 'rejected' && result.reason instanceof NoSpaceError)).toEqual([
    false,
    false,
    true,
  ]);
  expect(array.disks[0]).toMatchObject({ usedBytes: capacityBytes, freeBytes: 0 });
  await expect(add('more', [0], CONTENT.subarray(0, 1))).rejects.toThrow(NoSpaceError);
  void a.remove();
  await write(b, 0, 2);
  expect([storedOf(b), array.disks[0]!.usedBytes]).toEqual([[0, 1], capacityBytes]);
});

test.each(['data', 'checksums', 'manifest.json'])(
  'a file system that has no room for %s is left as it was',
  async (name) => {
    const paths = await newDisks(2);
    const { create, access, used, lost } = await startCache(paths);
    const file = create('/a', [0, 1]);
    failSteps(access(1), ({ kind, path }) => kind === 'write' && path.endsWith(name), 'ENOSPC');
    await expect(write(file, 0, 3)).rejects.toThrow(NoSpaceError);
    expect([used(), paths.map(allocatedBlocks), foldersOn(paths[1]!), lost]).toEqual([[0, 0], [0, 0], [], []]);
    failSteps(access(1), () => false, '');
    await write(file, 1, 3);
    expect(await readable(file)).toEqual([1, 2]);
  },
);

test('without holes, dropping the tail costs nothing, and dropping the middle costs what follows', async () => {
  const paths = await newDisks(2);
  const { create, lost } = await startCache(paths, { prepare: refusePunching });
  const file = create('/a', [0, 1]);
  await write(file, 0, 6);
  await file.drop(4, 6);
  expect([lost, paths.map(allocatedBlocks)]).toEqual([[], [4, 4]]);
  await file.drop(1, 2);
  expect([lost, paths.map(allocatedBlocks), await readable(file)]).toEqual([['/a 2-4'], [1, 1], [0]]);
});
