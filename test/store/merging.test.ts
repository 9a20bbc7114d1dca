import { rmSync, symlinkSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { backdate, eventually, fill, folderOnOtherDevice, library, startCatalog } from './rig.js';

test('libraries merge into one tree, listed in path order from any point', async () => {
  const first = ['a b/1.vtt', 'a/2.vtt', 'a/c/1.vtt', 'a0.vtt', 'both.vtt'];
  const second = ['a.vtt', 'a/1.vtt', 'a/c.vtt', 'a/c/2.vtt', 'both.vtt', 'z.vtt'];
  const libraries = [first, second].map((names) => library(Object.fromEntries(names.map((name) => [name, 'x']))));
  const { catalog, idle, warnings } = await startCatalog(libraries);
  await idle();
  const all = [...new Set([...first, ...second])].sort();
  for (const after of ['', 'a', 'a/', 'a/c/', 'a/b/none', 'zz', ...all]) {
    const listed = catalog.list({ after, limit: 3 }).map((title) => title.path);
    expect(listed, `after ${after}`).toEqual(all.filter((path) => path > after).slice(0, 3));
  }
  expect(catalog.status().files).toBe(all.length);
  expect((await catalog.find('both.vtt'))?.copies).toHaveLength(1);
  expect(warnings).toEqual([]);
});

test('of two different files with one path the first is served, with one warning, until it goes', async () => {
  const libraries = [library({ 'a.vtt': 'first' }), library({ 'a.vtt': 'the second' })];
  const { catalog, idle, warnings } = await startCatalog(libraries);
  await idle();
  expect(await catalog.find('a.vtt')).toMatchObject({ sizeBytes: 5, copies: { length: 1 } });
  expect(warnings).toEqual([expect.stringContaining(`${libraries[1]}/a.vtt is not served`)]);
  rmSync(join(libraries[0], 'a.vtt'));
  await eventually(() => expect(catalog.list({ limit: 9 }).map((title) => title.sizeBytes)).toEqual([10]));
});

test('files on two devices are copies only once all of both has been read, which is remembered', async (context) => {
  const bytes = Buffer.alloc(3_000_000, 'rondo');
  const offByOne = Buffer.from(bytes);
  offByOne[1_500_000] ^= 1;
  const libraries = [
    library({ 'same.bin': bytes, 'near.bin': bytes }),
    fill(folderOnOtherDevice(context), { 'same.bin': bytes, 'near.bin': offByOne }),
  ];
  utimesSync(join(libraries[1], 'same.bin'), 1000, 1000);
  const gate = { open: () => {} };
  const held = new Promise<void>((resolve) => (gate.open = resolve));
  const first = await startCatalog(libraries, { prepare: (access) => (access.backgroundReadsHeld = held) });
  await eventually(() => expect(first.catalog.status().backlog.hashes).toBeGreaterThanOrEqual(4));
  const alone = (await first.catalog.find('same.bin'))!;
  expect(alone.copies).toHaveLength(1);

  gate.open();
  await first.idle();
  const paired = (await first.catalog.find('same.bin'))!;
  expect(paired.version).toBe(alone.version);
  expect(new Set(paired.copies.map((copy) => copy.access))).toEqual(new Set(first.accesses));
  const file = (await first.catalog.open(paired, paired.copies[1]))!;
  expect(file.realPath).toBe(join(libraries[1], 'same.bin'));
  paired.copies[1].access.close(file);
  expect((await first.catalog.find('near.bin'))?.copies).toHaveLength(1);
  expect(first.warnings).toEqual([expect.stringContaining('near.bin is not served')]);
  await first.catalog.stop();

  const second = await startCatalog(libraries, { stateFolder: first.stateFolder });
  await second.idle();
  const again = (await second.catalog.find('same.bin'))!;
  expect(again).toMatchObject({ version: alone.version, copies: { length: 2 } });
  expect(second.accesses.flatMap((access) => access.opened)).toEqual([]);

  fill(libraries[1], { 'same.bin': offByOne });
  expect(await second.catalog.open(again, again.copies[1])).toBeUndefined();
  expect((await second.catalog.find('same.bin'))?.copies).toHaveLength(1);
});

test('a folder on another device is read through that device, and sampled with it', async (context) => {
  const elsewhere = fill(folderOnOtherDevice(context), { 'far.bin': 'far' });
  const root = library({ 'small.bin': 's' });
  for (let i = 0; i < 8; i++) {
    fill(root, { [`${i}.bin`]: '' });
    truncateSync(join(root, `${i}.bin`), 100 << 20);
    backdate(join(root, `${i}.bin`));
  }
  symlinkSync(elsewhere, join(root, 'mount'));
  const { catalog, accesses, idle } = await startCatalog([root], { allowLinksTo: [elsewhere] });
  await idle();
  expect((await catalog.find('mount/far.bin'))?.copies[0].access).toBe(accesses[1]);
  expect(await catalog.sampleFiles(accesses[0], 2)).toEqual([join(root, '2.bin'), join(root, '6.bin')]);
  expect(await catalog.sampleFiles(accesses[1], 2)).toEqual([join(root, 'mount/far.bin')]);
});
