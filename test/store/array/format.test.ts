import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import { canPunch, close, readSegment, settled, startCache, storedOf } from '../cache/rig.js';
import { fileOf, flipByte, startArray } from './rig.js';

const inRepository = (path: string) => new URL(`../../../${path}`, import.meta.url);
const TITLES = {
  'films/café.mp4': readFileSync(inRepository('fixtures/clips/sample.mp4')),
  'numbers.txt': Buffer.from(Array.from({ length: 35_000 }, (_, index) => `${index}\n`).join('')),
};

function copyOfFixture(): string[] {
  const root = scratchFolder();
  cpSync(inRepository('fixtures/array-v1'), root, { recursive: true });
  return ['a', 'b', 'c'].map((name) => join(root, name));
}

test('an array of format 1 opens, verifies, reads and takes a title', async () => {
  const { array, add, read, paths, warnings } = await startArray(copyOfFixture());
  expect(paths()).toEqual(Object.keys(TITLES));
  const copies = array.list({ limit: 9 }).flatMap((title) => title.copies);
  for (const copy of copies) await array.verify(copy);
  expect(copies.map(({ disks, state }) => `${disks.length} ${state}`).sort()).toEqual(['1 good', '2 good', '3 good']);
  for (const [path, bytes] of Object.entries(TITLES)) expect((await read(array.added(path)!)).equals(bytes)).toBe(true);
  const { container, timeline } = await array.survey(array.added('films/café.mp4')!);
  expect([container, timeline!.durationMs > 0]).toEqual(['mp4', true]);
  expect([(await add('new', [0, 1, 2])).state, warnings]).toEqual(['good', []]);
});

test.each(['with', 'without'])('its partly cached file is found and read, %s the index', async (how) => {
  const disks = copyOfFixture();
  if (how === 'without') for (const disk of disks.slice(0, 2)) rmSync(join(disk, 'cache', 'index'));
  const { found, warnings } = await startCache(disks);
  expect(found).toMatchObject([{ key: '/numbers.txt?from=0', notes: { etag: '"1"' } }]);
  const file = found[0]!;
  await settled(file);
  const opened = await file.open('prompt');
  const bytes = TITLES['numbers.txt'];
  expect((await readSegment(file, opened, 0)).equals(bytes.subarray(0, 65536))).toBe(true);
  expect(await file.survey()).toMatchObject({ rough: true });
  if (canPunch)
    expect([storedOf(file), (await readSegment(file, opened, 3)).equals(bytes.subarray(3 * 65536))]).toEqual([
      [0, 3],
      true,
    ]);
  expect(warnings).toEqual([]);
  close(file, opened);
});

test.each([2, 3])("the format page's script gets the titles back, with the copy of width %i damaged", async (width) => {
  const disks = copyOfFixture();
  const { array } = await startArray(disks);
  flipByte(
    fileOf(
      array.added('numbers.txt')!.copies.find((copy) => copy.disks.length === width)!,
      1,
    ),
    5,
  );
  const output = scratchFolder();
  const script = join(output, 'extract.mjs');
  writeFileSync(script, /```js\n(.*?)```/s.exec(readFileSync(inRepository('docs/format.md'), 'utf8'))![1]!);
  execFileSync(process.execPath, [script, output, ...disks], { stdio: 'pipe' });
  for (const [path, bytes] of Object.entries(TITLES)) expect(readFileSync(join(output, path)).equals(bytes)).toBe(true);
});
