import { existsSync, mkdirSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BLOCK, CONTENT, eventually, flipByte, newDisks, surveyOf, systemError } from '../array/rig.js';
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
  SEGMENT,
  settled,
  startCache,
  storedOf,
  write,
} from './rig.js';

type Rig = Awaited<ReturnType<typeof startCache>>;

async function bringBack({ array, cache }: Rig, path: string): Promise<void> {
  await array.attach({ path });
  await cache.whenScanned();
}

test.runIf(canPunch)('a bad block costs its segment, which can be written again', async () => {
  const { create, lost } = await startCache(await newDisks(2));
  const file = create('/a', [0, 1]);
  await write(file, 0, 6);
  flipByte(pathOf(file, 1), 3 * BLOCK + 5);
  const opened = await file.open('prompt');
  file.report(1, await readSegment(file, opened, 3).catch((error) => error));
  expect([lost, storedOf(file)]).toEqual([['/a 3-4'], [0, 1, 2, 4, 5]]);
  await write(file, 3, 4);
  expect(await readable(file, opened)).toEqual([0, 1, 2, 3, 4, 5]);
  close(file, opened);
});

test.runIf(canPunch)('a scan keeps what is good, deletes our broken folders, and leaves the rest alone', async () => {
  const paths = await newDisks(2);
  const rig = await startCache(paths);
  const harms = {
    '/entry': (file) => flipByte(pathOf(file, 0, 'checksums'), 9),
    '/short': (file) => truncateSync(pathOf(file, 0), 2 * BLOCK + 1),
    '/timeline': (file) => flipByte(pathOf(file, 0, 'timeline'), 9),
    '/manifest': (file) => flipByte(pathOf(file, 0, 'manifest.json'), 50),
    '/data': (file) => rmSync(pathOf(file, 0)),
    '/fellow': (file) => rmSync(pathOf(file, 0, ''), { recursive: true }),
  };
  const files = Object.keys(harms).map((key) => rig.create(key, [0, 1]));
  for (const file of files) file.setSurvey(surveyOf(BYTES));
  await Promise.all(files.map((file) => write(file, 0, 3).then(() => settled(file))));
  for (const disk of rig.array.disks) rig.array.fail(disk, 'a test');
  for (const file of files) harms[file.key](file);
  const foreign = join(paths[0]!, 'cache', 'not ours');
  mkdirSync(foreign);
  writeFileSync(join(paths[0]!, 'cache', `${'0'.repeat(32)}.${'0'.repeat(16)}.0`), 'not a folder');

  const { found, warnings } = await rig.restart(paths, { stateFolder: undefined });
  await Promise.all(found.map(settled));
  const kept = await Promise.all(found.map(async (file) => [file.key, await readable(file), !!(await file.survey())]));
  expect(kept.sort()).toEqual([
    ['/entry', [0, 2], true],
    ['/short', [0, 1], true],
    ['/timeline', [0, 1, 2], false],
  ]);
  expect([paths.map((path) => foldersOn(path).length), paths.map(allocatedBlocks)]).toEqual([
    [3, 3],
    [7, 7],
  ]);
  expect([existsSync(foreign), warnings]).toEqual([true, []]);
});

test('a disk whose cache is not a folder still serves titles', async () => {
  const paths = await newDisks(1);
  rmSync(join(paths[0]!, 'cache'), { recursive: true });
  writeFileSync(join(paths[0]!, 'cache'), '');
  const { add, create, warnings, states } = await startCache(paths);
  await expect(write(create('/a', [0]), 0, 1)).rejects.toThrow(/ENOTDIR/);
  expect([(await add('a', [0])).state, states()]).toEqual(['good', ['online']]);
  expect(warnings[0]).toMatch(/cannot read the cache/);
});

test('a file that cannot be opened or freed is given up, and read errors in three take the disk out', async () => {
  const paths = await newDisks(1);
  const { create, access, lost, states, used } = await startCache(paths);
  const files = ['/a', '/b', '/c', '/d', '/e'].map((key) => create(key, [0]));
  await Promise.all(files.map((file) => write(file, 0, 2)));
  rmSync(pathOf(files[0]!, 0));
  await expect(files[0]!.open('prompt')).rejects.toThrow(/ENOENT/);
  await eventually(() => expect(lost).toEqual(['/a gone']));
  failSteps(access(0), ({ kind }) => kind === 'erase', 'ENOSPC');
  await files[1]!.drop(0, 1);
  expect(lost).toEqual(['/a gone', '/b gone']);
  await eventually(() => expect(used()).toEqual([6 * SEGMENT]));
  for (const file of files.slice(2)) file.report(0, systemError('EIO'));
  expect([states(), lost.length, used()]).toEqual([['failed'], 5, [0]]);
});

test('files go with their disk, and come back with it unless they were removed, even across a restart', async () => {
  const paths = await newDisks(2);
  const first = await startCache(paths);
  const groups = { '/kept': [0], '/kept-wide': [0, 1], '/purged': [0], '/purged-wide': [0, 1], '/other': [1] };
  const files = Object.entries(groups).map(([key, group]) => first.create(key, group));
  await Promise.all(files.map((file) => write(file, 0, 2)));
  renameSync(paths[0]!, `${paths[0]}-away`);
  await expect(write(files[1]!, 2, 3)).rejects.toThrow();
  await eventually(() => expect(first.lost.length).toBe(4));
  expect(files.map(({ isGone, stored }) => `${isGone} ${stored.size}`)).toEqual([
    ...Array(4).fill('true 0'),
    'false 2',
  ]);
  await Promise.all([files[2]!.remove(), files[3]!.remove()]);

  const second = await first.restart();
  expect(second.found.map(({ key }) => key)).toEqual(['/other']);
  renameSync(`${paths[0]}-away`, paths[0]!);
  await bringBack(second, paths[0]!);
  const found = await Promise.all(second.found.map(async (file) => `${file.key} ${await readable(file)}`));
  expect(found.sort()).toEqual(['/kept 0,1', '/kept-wide 0,1', '/other 0,1']);
  expect(paths.map((path) => foldersOn(path).length)).toEqual([2, 2]);
});

test('removing a file that has been found again removes what was found', async () => {
  const paths = await newDisks(1);
  const rig = await startCache(paths);
  const file = rig.create('/a', [0]);
  await write(file, 0, 1);
  rig.array.fail(rig.array.disks[0]!, 'a test');
  await bringBack(rig, paths[0]!);
  await file.remove();
  expect([rig.found[0]!.isGone, rig.lost, foldersOn(paths[0]!)]).toEqual([true, ['/a gone', '/a gone'], []]);
});

test('stripes that wait for an absent disk go when their room is needed, or that disk is unlisted', async () => {
  const paths = await newDisks(3);
  const first = await startCache(paths, { capacityBytes: 2 * SEGMENT });
  await Promise.all([write(first.create('/a', [0, 1]), 0, 1), write(first.create('/b', [0, 2]), 0, 1)]);
  first.array.fail(first.array.disks[0]!, 'a test');
  expect(first.used()).toEqual([0, BLOCK, BLOCK]);
  await write(first.create('/c', [1]), 0, 2);
  expect(first.used()).toEqual([0, 2 * SEGMENT, BLOCK]);
  expect((await first.restart(paths.slice(1))).used()).toEqual([2 * SEGMENT, 0]);
  expect(foldersOn(paths[2]!)).toEqual([]);
});

test('a draining disk loses its files and takes no more', async () => {
  const paths = await newDisks(2);
  const { array, create, lost, used } = await startCache(paths);
  const unwritten = create('/c', [0]);
  await Promise.all([write(create('/a', [0, 1]), 0, 2), write(create('/b', [1]), 0, 1)]);
  await array.drain(array.disks[0]!);
  expect(lost).toEqual(['/a gone']);
  await expect(write(unwritten, 0, 1)).rejects.toThrow(/is draining/);
  await eventually(() => expect([used(), foldersOn(paths[0]!)]).toEqual([[0, SEGMENT], []]));
});

test('start-up does not wait for the scan, but a title that might not fit does', async () => {
  const paths = await newDisks(1);
  const first = await startCache(paths);
  await write(first.create('/a', [0]), 0, 2);
  first.array.fail(first.array.disks[0]!, 'a test');
  const { promise: held, resolve: release } = withResolver();
  const prepare = (access) =>
    (access.intercept = (name, _argument, proceed) => (name === 'sizes' ? held.then(() => proceed()) : proceed()));
  const options = { stateFolder: undefined, scanned: false, prepare, capacityBytes: CONTENT.length + SEGMENT };
  const { cache, add, found } = await first.restart(paths, options);
  const adding = add('title', [0]).catch((error) => error.message);
  expect([cache.isScanning, found]).toEqual([true, []]);
  release();
  await cache.whenScanned();
  expect([cache.isScanning, found.length, await adding]).toEqual([false, 1, expect.stringMatching(/needs .* free/)]);
});

function withResolver() {
  let resolve!: () => void;
  const promise = new Promise<void>((done) => (resolve = done));
  return { promise, resolve };
}
