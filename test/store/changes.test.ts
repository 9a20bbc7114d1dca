import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { eventually, fill, library, never, silence, startCatalog } from './rig.js';

const kernel = vi.hoisted(() => ({ watchesLeft: Infinity }));
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const watch = (...args: Parameters<typeof fs.watch>) => {
    if (kernel.watchesLeft-- <= 0) throw Object.assign(new Error('no watches left'), { code: 'ENOSPC' });
    return fs.watch(...args);
  };
  return { ...fs, watch };
});

test('new, renamed and removed files and folders are noticed with no request', async () => {
  const root = library({ 'a/one.vtt': '1', 'a/deep/two.vtt': '2' });
  const { lists, catalog, idle } = await startCatalog([root]);
  await lists(['a/deep/two.vtt', 'a/one.vtt']);

  fill(root, { 'b/c/three.vtt': '3' });
  renameSync(join(root, 'a/one.vtt'), join(root, 'first.vtt'));
  await lists(['a/deep/two.vtt', 'b/c/three.vtt', 'first.vtt']);

  renameSync(join(root, 'a'), join(root, 'z'));
  rmSync(join(root, 'b'), { recursive: true });
  fill(root, { 'b/c/four.vtt': '4' });
  await lists(['b/c/four.vtt', 'first.vtt', 'z/deep/two.vtt']);

  fill(root, { 'z/deep/five.vtt': '5', 'b/c/six.vtt': '6' });
  rmSync(join(root, 'first.vtt'));
  await lists(['b/c/four.vtt', 'b/c/six.vtt', 'z/deep/five.vtt', 'z/deep/two.vtt']);
  await idle();
  expect(catalog.status()).toMatchObject({ files: 4, watchedFolders: 5 });
});

test('a change of a fraction of a millisecond is a new version, and the old one no longer opens', async () => {
  const root = library({ 'a.vtt': 'old' });
  utimesSync(join(root, 'a.vtt'), 1000, 1000.0001);
  const { catalog, access, idle } = await startCatalog([root]);
  await idle();
  const before = (await catalog.find('a.vtt'))!;
  access.backgroundTurnsHeld = never;
  writeFileSync(join(root, 'a.vtt'), 'new');
  utimesSync(join(root, 'a.vtt'), 1000, 1000.0002);

  expect(await catalog.open(before, before.copies[0])).toBeUndefined();
  const after = (await catalog.find('a.vtt'))!;
  expect(after.version).not.toBe(before.version);
  expect(after.version).toMatch(/^[0-9a-f.-]+$/);
  const file = (await catalog.open(after, after.copies[0]))!;
  expect(file.sizeBytes).toBe(3);
  access.close(file);
});

test('once idle it sets no timer, and answers hits and misses without the disk', async () => {
  const root = library({ 'a/song.mp3': silence(5) });
  const { catalog, access, clock, idle } = await startCatalog([root]);
  await idle();
  const before = structuredClone([access.turns, access.reads]);
  expect((await catalog.survey((await catalog.find('a/song.mp3'))!)).timeline).toBeDefined();
  expect(await catalog.find('a/missing.mp3')).toBeUndefined();
  expect(await catalog.find('missing/é.mp3')).toBeUndefined();
  await sleep(150);
  expect([access.turns, access.reads]).toEqual(before);
  expect(clock.pending).toBe(0);
  expect(readdirSync(root, { recursive: true })).toEqual(['a', 'a/song.mp3']);
});

test('a link is followed to its target as that changes, goes and comes back', async () => {
  const allowed = library({ 'target.vtt': 'one' });
  const root = library({ 'other.vtt': '' });
  symlinkSync(join(allowed, 'target.vtt'), join(root, 'link.vtt'));
  const { catalog, idle } = await startCatalog([root], { allowLinksTo: [allowed] });
  await idle();
  fill(allowed, { 'target.vtt': 'three' });
  expect((await catalog.find('link.vtt'))?.sizeBytes).toBe(5);
  rmSync(join(allowed, 'target.vtt'));
  expect(await catalog.find('link.vtt')).toBeUndefined();
  fill(allowed, { 'target.vtt': 'four' });
  expect((await catalog.find('link.vtt'))?.sizeBytes).toBe(4);
});

test('without watches there is one warning with the cure, and lookups find the truth', async () => {
  kernel.watchesLeft = 1;
  onTestFinished(() => void (kernel.watchesLeft = Infinity));
  const root = library({ 'a/old.vtt': 'old', 'b/kept.vtt': 'kept' });
  const { catalog, warnings, idle, lists } = await startCatalog([root]);
  await idle();
  rmSync(join(root, 'a/old.vtt'));
  fill(root, { 'a/new.vtt': 'new', 'a/unasked.vtt': '', 'b/kept.vtt': 'longer' });

  expect(await catalog.find('a/old.vtt')).toBeUndefined();
  expect(await catalog.find('a/new.vtt')).toBeDefined();
  expect((await catalog.find('b/kept.vtt'))?.sizeBytes).toBe(6);
  await lists(['a/new.vtt', 'a/unasked.vtt', 'b/kept.vtt']);
  expect(warnings).toEqual([expect.stringContaining('sysctl fs.inotify.max_user_watches')]);
});

test('a change is noticed even if its event was lost in a flood', async () => {
  const root = library({ 'busy/a.vtt': '', 'busy/b.vtt': '', 'quiet/old.vtt': '' });
  const { idle, lists } = await startCatalog([root]);
  await idle();
  for (let i = 0; i < 17_000; i++) utimesSync(join(root, i % 2 ? 'busy/a.vtt' : 'busy/b.vtt'), 1000, 1000);
  fill(root, { 'quiet/new.vtt': '' });
  await lists(['busy/a.vtt', 'busy/b.vtt', 'quiet/new.vtt', 'quiet/old.vtt']);
});

test('a library that appears after the start is scanned at the first request, and may be replaced whole', async () => {
  const root = join(scratchFolder(), 'films');
  const { catalog, warnings, lists, idle } = await startCatalog([root]);
  expect(warnings).toEqual([expect.stringContaining(`the library ${root} is left out`)]);
  expect(catalog.status().librariesAway).toEqual([root]);
  mkdirSync(root);
  fill(root, { 'a.vtt': 'a', 'b/b.vtt': 'b' });
  expect(await catalog.find('a.vtt')).toBeDefined();
  await lists(['a.vtt', 'b/b.vtt']);
  await idle();

  renameSync(root, `${root}.was`);
  fill(root, { 'b/c.vtt': 'c' });
  await lists(['b/c.vtt']);
  await eventually(() => expect(catalog.status().librariesAway).toEqual([]));
});

test('a scan goes on after the disk was too busy for it', async () => {
  const prepare = (access) => (access.backgroundRefusals = 2);
  const { lists, warnings } = await startCatalog([library({ 'a.vtt': 'a' })], { prepare });
  await lists(['a.vtt']);
  expect(warnings).toEqual([]);
});
