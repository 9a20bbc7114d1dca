import { mkdirSync, readdirSync, renameSync, rmSync, truncateSync, writeFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ChecksumError } from '../../../src/disk/checksums.js';
import { DiskOutError, NoGoodCopyError, NoSpaceError } from '../../../src/store/array/managed-array.js';
import {
  BLOCK,
  CONTENT,
  entries,
  eventually,
  fileOf,
  flipByte,
  never,
  newDisks,
  startArray,
  surveyOf,
  systemError,
} from './rig.js';

test('a title is pieced together from damaged and incomplete copies of different widths', async () => {
  const { array, add, read } = await startArray(await newDisks(3));
  const [whole, striped] = [await add('a', [0]), await add('a', [1, 2])];
  flipByte(fileOf(whole, 0), 2 * BLOCK);
  flipByte(fileOf(striped, 0), 0);
  rmSync(fileOf(striped, 1));
  expect((await read(whole.title)).equals(CONTENT)).toBe(true);
  await array.verify(striped);
  expect([whole.state, striped.state]).toEqual(['damaged', 'incomplete']);
  expect((await read(whole.title)).equals(CONTENT)).toBe(true);
  await expect(array.open(striped, 'prompt')).rejects.toThrow(NoGoodCopyError);
  flipByte(fileOf(whole, 0), 3 * BLOCK + 7);
  await expect(read(whole.title)).rejects.toThrow(`no copy of a has a good block at byte ${3 * BLOCK}`);
});

test('verify finds damage in every file, and clears the mark once it is gone', async () => {
  const { array, add, states } = await startArray(await newDisks(2));
  const copy = await add('a', [0, 1]);
  for (const name of ['data', 'checksums', 'timeline', 'manifest.json']) {
    const path = fileOf(copy, 1, name);
    const original = readFileSync(path);
    for (const harm of [() => flipByte(path, original.length - 9), () => truncateSync(path, 3)]) {
      harm();
      await array.verify(copy);
      expect([name, copy.state]).toEqual([name, 'damaged']);
      writeFileSync(path, original);
      await array.verify(copy);
      expect(copy.state).toBe('good');
    }
  }
  expect(states()).toEqual(['online', 'online']);
});

test('damage is remembered across a restart, and a timeline comes from whichever stripe has it', async () => {
  const first = await startArray(await newDisks(2));
  const [one, two] = [await first.add('a', [0]), await first.add('b', [0, 1])];
  first.array.report(one, 0, new ChecksumError('data', 0));
  rmSync(fileOf(two, 0, 'timeline'));
  const { array } = await first.restart();
  expect(await array.survey(array.added('b')!)).toEqual(surveyOf(CONTENT));
  expect(array.list({ limit: 2 }).map(({ copies }) => copies[0]!.state)).toEqual(['damaged', 'damaged']);
});

test('I/O errors in three files take a disk out until it is attached again, and its titles stay listed', async () => {
  const paths = await newDisks(2);
  const first = await startArray(paths);
  const copies = [await first.add('a', [0]), await first.add('b', [0]), await first.add('c', [0])];
  for (const code of ['ENOSPC', 'EROFS', 'EMFILE'])
    for (const copy of copies) first.array.report(copy, 0, systemError(code));
  expect(copies.map(({ state }) => state)).toEqual(['good', 'good', 'good']);
  for (const index of [0, 0, 0, 1]) first.array.report(copies[index]!, 0, systemError('EIO'));
  expect(first.states()).toEqual(['online', 'online']);
  first.array.report(copies[2]!, 0, systemError('EIO'));
  expect(first.states()).toEqual(['failed', 'online']);

  const { array, states, read } = await first.restart();
  const title = array.added('a')!;
  expect([states(), title.copies[0]!.state]).toEqual([['failed', 'online'], 'incomplete']);
  await expect(read(title)).rejects.toThrow(NoGoodCopyError);
  expect(await array.attach({ path: paths[0]! })).toBe(array.disks[0]);
  await array.verify(title.copies[0]!);
  expect([states(), title.copies[0]!.state]).toEqual([['online', 'online'], 'good']);
});

test.each([1, 3])(
  'a disk that was away as a whole comes back with the %i copies that it failed to read',
  async (count) => {
    const paths = await newDisks(1);
    const { array, add, access, states } = await startArray(paths);
    const copies = [];
    for (const name of 'abcde') copies.push(await add(name, [0]));
    array.report(copies[4], 0, new ChecksumError('data', 0));
    const drive = access(0);
    drive.intercept = () => Promise.reject(systemError('EIO'));
    for (const copy of copies.slice(0, count)) array.report(copy, 0, systemError('EIO'));
    await eventually(() => expect(states()).toEqual(['failed']));
    drive.intercept = (_name, _argument, proceed) => proceed();
    await array.attach({ path: paths[0]! });
    expect(copies.map(({ state }) => state)).toEqual(['good', 'good', 'good', 'good', 'damaged']);
  },
);

test('an I/O error on a disk that still answered is held against the copy, whatever becomes of the disk', async () => {
  const paths = await newDisks(1);
  const { array, add } = await startArray(paths);
  const first = await add('a', [0]);
  array.report(first, 0, systemError('EIO'));
  const copies = [first, await add('b', [0]), await add('c', [0])];
  for (const copy of copies.slice(1)) array.report(copy, 0, systemError('EIO'));
  await array.attach({ path: paths[0]! });
  expect(copies.map(({ state }) => state)).toEqual(['damaged', 'good', 'good']);
});

test('a disk whose marker goes is taken out unasked', async () => {
  const paths = await newDisks(1);
  const { array } = await startArray(paths);
  rmSync(join(paths[0]!, 'rondo-disk.json'));
  await eventually(() => expect(array.disks[0]).toMatchObject({ state: 'failed', access: undefined, freeBytes: 0 }));
});

test('a folder that has lost its marker is not written to, even before the loss is noticed', async () => {
  const [path] = (await newDisks(1)) as [string];
  const { add, states } = await startArray([path]);
  renameSync(path, `${path}-unmounted`);
  mkdirSync(join(path, 'incoming'), { recursive: true });
  await expect(add('a', [0])).rejects.toThrow();
  expect(readdirSync(path, { recursive: true })).toEqual(['incoming']);
  await eventually(() => expect(states()).toEqual(['failed']));
});

test('failing a hung disk frees the write that waits for it', async () => {
  const paths = await newDisks(2);
  const { array, add, access } = await startArray(paths);
  access(1).intercept = () => (setImmediate(() => array.fail(array.disks[1]!, 'it hangs')), never);
  await expect(add('a', [0, 1])).rejects.toThrow(DiskOutError);
  expect(entries(paths)).toEqual([]);
});

test('a full disk starts, serves, and lets a title be removed', async () => {
  const paths = await newDisks(1);
  const first = await startArray(paths);
  await first.add('a', [0]);
  const { array, add, read, states } = await first.restart(paths, {
    prepare: (access) => {
      access.intercept = async (name, { steps = [] }, proceed) => {
        if (steps.some(({ kind }) => kind !== 'remove' && kind !== 'sync')) throw systemError('ENOSPC');
        return name === 'change'
          ? { ...(await proceed()), space: { totalBytes: 1e9, availableBytes: 1e6 } }
          : proceed();
      };
    },
  });
  expect(array.disks[0]!.freeBytes).toBe(0);
  await expect(add('b', [0])).rejects.toThrow(NoSpaceError);
  expect((await read(array.added('a')!)).equals(CONTENT)).toBe(true);
  await array.removeTitle(array.added('a')!);
  expect([entries(paths), states()]).toEqual([[], ['online']]);
});
