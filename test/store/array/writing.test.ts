import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { ByteSource } from '../../../src/media/survey.js';
import { BusyError } from '../../../src/scheduler/disk-access.js';
import { stripeMap } from '../../../src/scheduler/striping.js';
import { sha256 } from '../../../src/store/array/format.js';
import { NoSpaceError, TitleRemovedError } from '../../../src/store/array/managed-array.js';
import { randomBytes } from '../../disk/reading.js';
import {
  BLOCK,
  chunks,
  CONTENT,
  entries,
  eventually,
  fileOf,
  newDisks,
  stalledSource,
  startArray,
  surveyOf,
  systemError,
} from './rig.js';

test('a title of any size, on any group of any width, reads back equal', async () => {
  const paths = await newDisks(5);
  const { array, add, read, access } = await startArray(paths);
  const nearBlocks = fc.tuple(fc.nat(16), fc.integer({ min: -1, max: 1 })).map(([n, d]) => Math.max(0, n * BLOCK + d));
  const groups = fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 1 });
  const sizes = fc.oneof(nearBlocks, fc.nat(20 * BLOCK));
  let version = 0;
  const property = fc.asyncProperty(
    sizes,
    groups,
    fc.integer({ min: 999, max: 400_000 }),
    fc.nat(),
    async (sizeBytes, group, chunkBytes, pick) => {
      const bytes = randomBytes(sizeBytes, ++version);
      const offset = pick % (sizeBytes + 1);
      const survey = async (written: ByteSource) => {
        expect(sha256(await written.read(offset, chunkBytes))).toBe(
          sha256(bytes.subarray(offset, offset + chunkBytes)),
        );
        return surveyOf(bytes);
      };
      const copy = await add('title', group, bytes, {
        version: String(version),
        source: chunks(bytes, chunkBytes),
        survey,
      });
      expect([copy.title.sha256, sha256(await read(copy.title))]).toEqual([sha256(bytes), sha256(bytes)]);
      const files = await array.open(copy, 'background');
      expect(files.map((file) => [file.checked, file.sizeBytes])).toEqual(
        group.map((_, stripe) => [true, stripeMap(stripe, group.length).toStripe(sizeBytes)]),
      );
      files.forEach((file, stripe) => copy.disks[stripe]!.access!.close(file));
      await array.removeTitle(copy.title);
    },
  );
  await fc.assert(property, {
    seed: 4,
    numRuns: 20,
    examples: [
      [0, [0, 1], 999, 0],
      [1, [2, 1, 0], 999, 0],
    ],
  });
  expect(entries(paths)).toEqual([]);
  await eventually(() => expect(paths.map((_, index) => access(index).openFiles)).toEqual([0, 0, 0, 0, 0]));
});

test('a localized copy is the original file, written in background turns of a bounded size', async () => {
  const { add, access, onChange } = await startArray(await newDisks(1));
  const lengths: number[] = [];
  let refusals = 1;
  access(0).urgencies.clear();
  onChange.mockClear();
  access(0).intercept = (name, { steps = [] }, proceed) => {
    if (refusals-- > 0) throw new BusyError();
    for (const { bytes } of steps) lengths.push(bytes?.length ?? 0);
    return proceed();
  };
  const onProgress = vi.fn();
  const copy = await add('../../a title', [0], CONTENT, { onProgress });
  expect(readFileSync(fileOf(copy, 0)).equals(CONTENT)).toBe(true);
  expect(Math.max(...lengths)).toBe(access(0).turnBytes);
  expect([...access(0).urgencies]).toEqual(['background']);
  expect(onProgress).toHaveBeenLastCalledWith(1);
  expect(onChange).toHaveBeenCalled();
});

test('a second copy takes its survey from the first, and must have the same bytes', async () => {
  const paths = await newDisks(3);
  const { array, add } = await startArray(paths);
  const { title } = await add('a', [0]);
  const survey = vi.fn();
  await expect(add('a', [1, 2], randomBytes(CONTENT.length, 2), { survey })).rejects.toThrow(/differ/);
  await add('a', [1, 2], CONTENT, { survey, source: array.read(title) });
  await array.removeCopy(title.copies[0]!);
  expect(survey).not.toHaveBeenCalled();
  expect(await array.survey(title)).toEqual(surveyOf(CONTENT));
  expect(await array.survey(title)).toBe(await array.survey(title));
  expect(title.meanBytesPerSecond).toBe(CONTENT.length / 2);
  await expect(array.removeCopy(title.copies[0]!)).rejects.toThrow(/no other copy/);
  expect(entries(paths)).toEqual(['stripes', 'stripes']);
});

test('a write that fails leaves nothing', async () => {
  const paths = await newDisks(2);
  const { array, add, access, states } = await startArray(paths, { capacityBytes: 10 * BLOCK });
  await expect(add('a', [0, 1], CONTENT, { sizeBytes: CONTENT.length + 1 })).rejects.toThrow(/ended after/);
  await expect(add('a', [0, 1], CONTENT, { sizeBytes: CONTENT.length - 1 })).rejects.toThrow(/more than/);
  await expect(add('a', [0], CONTENT, { sizeBytes: 10 * BLOCK + 1 })).rejects.toThrow(NoSpaceError);

  const { source, stalled } = stalledSource();
  const aborter = new AbortController();
  const writing = add('a', [0], CONTENT, { source, signal: aborter.signal });
  await stalled;
  expect(array.disks[0]!.freeBytes).toBe(10 * BLOCK - CONTENT.length);
  aborter.abort(new Error('enough'));
  await expect(writing).rejects.toThrow('enough');

  for (const kind of ['allocate', 'write', 'rename']) {
    access(1).intercept = (name, { steps = [] }, proceed) =>
      steps.some((step) => step.kind === kind) ? Promise.reject(systemError('ENOSPC')) : proceed();
    await expect(add('a', [0, 1])).rejects.toThrow(NoSpaceError);
    expect(entries(paths)).toEqual([]);
  }
  expect([entries(paths), [...array.titles()], states()]).toEqual([[], [], ['online', 'online']]);
  expect(array.disks.map(({ freeBytes }) => freeBytes)).toEqual([10 * BLOCK, 10 * BLOCK]);
});

test('removing a title ends its writes, and leaves open files readable', async () => {
  const paths = await newDisks(2);
  const { array, add, access } = await startArray(paths);
  const copy = await add('a', [0]);
  const [file] = await array.open(copy, 'prompt');
  const { source, stalled } = stalledSource();
  const refused = expect(add('a', [1], CONTENT, { source })).rejects.toThrow(TitleRemovedError);
  await stalled;
  await array.removeTitle(copy.title);
  await refused;
  await expect(add('a', [1])).rejects.toThrow(TitleRemovedError);
  expect([entries(paths), array.added('a'), array.disks[0]!.usedBytes]).toEqual([[], undefined, 0]);
  expect(CONTENT.equals(await access(0).readBytes('prompt', file, 0, CONTENT.length))).toBe(true);
});

test('added titles are listed in path order, the newest of each, and replicas apart', async () => {
  const rig = await startArray(await newDisks(1));
  const { array, add } = rig;
  const small = CONTENT.subarray(0, 10);
  await add('c', [0], small);
  expect(rig.paths()).toEqual(['c']);
  for (const path of ['a', 'b']) await add(path, [0], small);
  await add('b', [0], CONTENT, { version: '2' });
  await array.removeTitle((await add('c', [0], small, { kind: 'replica' })).title);
  const replica = await add('c', [0], small, { kind: 'replica' });
  expect(array.replica('c', '1')).toBe(replica.title);
  expect(array.replicasAt('c')).toEqual([replica.title]);
  expect(array.sampleFiles(rig.access(0), 1)).toEqual([fileOf(array.added('b')!.copies[0]!, 0)]);
  expect(rig.paths()).toEqual(['a', 'b', 'c']);
  const again = await rig.restart();
  expect(again.array.list({ after: 'a', limit: 1 })).toMatchObject([{ path: 'b', version: '2' }]);
});
