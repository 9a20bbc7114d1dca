import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import { BLOCK, CONTENT, entries, fileOf, flipByte, newDisks, startArray } from './rig.js';

type Rig = Awaited<ReturnType<typeof startArray>>;
const SHORT = CONTENT.subarray(0, BLOCK + 9);

/** The disks as a crash would leave them after each step of `work` that makes, moves or deletes a file. */
async function crashPoints(rig: Rig, paths: string[], work: () => Promise<unknown>): Promise<string[][]> {
  const points: string[][] = [];
  let lastLayout = '';
  let queue = Promise.resolve();
  paths.forEach((_, index) => {
    rig.access(index).intercept = (name, argument, proceed) => {
      if (name !== 'change') return proceed();
      return (queue = queue.then(async () => {
        for (const step of argument.steps) {
          await proceed({ ...argument, steps: [step] });
          const layout = String(paths.map((path) => readdirSync(path, { recursive: true })));
          if (layout === lastLayout) continue;
          lastLayout = layout;
          const root = scratchFolder();
          paths.forEach((path, disk) => cpSync(path, join(root, String(disk)), { recursive: true }));
          points.push(paths.map((_, disk) => join(root, String(disk))));
        }
        return proceed({ ...argument, steps: [] });
      }));
    };
  });
  await work();
  return points;
}

/** How many copies there are after recovery, all of them whole, with nothing else on the disks. */
async function copiesAfterRecovery(paths: string[]): Promise<number> {
  const { array, read, warnings } = await startArray(paths);
  const title = array.added('a');
  const copies = title?.copies ?? [];
  expect(copies.map(({ state }) => state)).toEqual(copies.map(() => 'good'));
  expect(entries(paths)).toEqual(copies.flatMap(({ disks }) => disks.map(() => 'stripes')));
  if (title) expect((await read(title)).equals(SHORT)).toBe(true);
  expect(warnings).toEqual([]);
  await array.stop();
  return copies.length;
}

async function outcomes(points: string[][]): Promise<string> {
  let counts = '';
  for (const point of points) counts += await copiesAfterRecovery(point);
  return counts;
}

test('a crash at any step of a write leaves nothing before the first rename, and a whole copy after', async () => {
  const paths = await newDisks(2);
  const rig = await startArray(paths);
  expect(await outcomes(await crashPoints(rig, paths, () => rig.add('a', [0, 1], SHORT)))).toMatch(/^0{10,}11$/);
});

test('a crash at any step of removing a striped copy, or a title, finishes the removal', async () => {
  const paths = await newDisks(2);
  const rig = await startArray(paths);
  const striped = await rig.add('a', [0, 1], SHORT);
  await rig.add('a', [0], SHORT);
  expect(await outcomes(await crashPoints(rig, paths, () => rig.array.removeCopy(striped)))).toMatch(/^1{8}$/);
  await rig.add('a', [1], SHORT);
  expect(await outcomes(await crashPoints(rig, paths, () => rig.array.removeTitle(striped.title)))).toMatch(/^0{8}$/);
});

test.each([
  ['in place', 0, 0],
  ['not yet in place', 1, 1],
])('a half-renamed copy is never left partial when the disk whose stripe is %s is away', async (_, away, copies) => {
  const paths = await newDisks(2);
  const rig = await startArray(paths);
  const folder = fileOf(await rig.add('a', [0, 1], SHORT), 1, '');
  await rig.array.stop();
  renameSync(folder, folder.replace('stripes', 'incoming'));
  await (await startArray([paths[1 - away]!])).restart().then(({ array }) => array.stop());
  expect(await copiesAfterRecovery(paths)).toBe(copies);
});

test('a title that is removed while a disk is away does not come back with it', async () => {
  const paths = await newDisks(2);
  const first = await startArray(paths);
  await first.add('a', [0]);
  await first.add('a', [1]);
  const second = await first.restart([paths[0]!]);
  await second.array.removeTitle(second.array.added('a')!);
  const third = await second.restart();
  expect(entries(paths)).toEqual(['removed', 'stripes']);
  await third.array.attach({ path: paths[1]! });
  expect([third.paths(), entries(paths)]).toEqual([[], []]);
});

test('a restart reads no manifest that is cached, and all of them once the state folder is gone', async () => {
  const paths = await newDisks(2);
  const first = await startArray(paths);
  await first.add('a', [0, 1]);
  await first.add('b', [1]);
  const manifests: string[] = [];
  const prepare = (access) => {
    access.intercept = (name, argument, proceed) => (
      name === 'readHeads' && manifests.push(...argument.paths),
      proceed()
    );
  };
  const second = await first.restart(paths, { prepare });
  expect([second.paths(), manifests.length]).toEqual([['a', 'b'], 0]);
  await second.array.stop();
  rmSync(first.stateFolder, { recursive: true });
  renameSync(paths[0]!, `${paths[0]}-moved`);
  const third = await second.restart([paths[1]!, `${paths[0]}-moved`], { prepare });
  expect([third.paths(), manifests.length]).toEqual([['a', 'b'], 3]);
  expect((await third.read(third.array.added('a')!)).equals(CONTENT)).toBe(true);
  expect(third.array.disks.map(({ usedBytes }) => usedBytes)).toEqual([CONTENT.length + 3 * BLOCK + 123, 4 * BLOCK]);
});

test("a bad manifest costs only its copy, whose data stays until the title's removal", async () => {
  const paths = await newDisks(2);
  const first = await startArray(paths);
  const bad = await first.add('a', [0]);
  await first.add('a', [1]);
  await first.add('b', [0]);
  flipByte(fileOf(bad, 0, 'manifest.json'), 50);
  mkdirSync(join(paths[0]!, 'trash', 'not ours'));
  const { array, warnings } = await first.restart(paths, { stateFolder: scratchFolder() });
  expect(array.list({ limit: 9 }).map(({ copies }) => copies.length)).toEqual([1, 1]);
  expect(warnings).toEqual([expect.stringMatching(/bad manifest/)]);
  expect(existsSync(fileOf(bad, 0))).toBe(true);
  await array.removeTitle(array.added('a')!);
  expect(entries(paths)).toEqual(['stripes', 'trash']);
});
