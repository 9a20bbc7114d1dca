import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, libraryOf, noise, serve } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

test('a real disk is measured at first start, and its model is remembered', async (context) => {
  const path = libraryOf(Object.fromEntries([1, 2, 3, 4].map((seed) => [`${seed}.bin`, noise(40 << 20, seed)])));
  const state = scratchFolder();
  const first = await serve({ state, library: [{ path }] });
  const [{ modelSource }] = (await first.status()).disks;
  if (modelSource === 'assumed' && process.env.CI !== 'true') context.skip('the temporary folder is on no disk');
  expect(modelSource).toBe('measured');
  await first.stop();

  const file = join(state, 'disks', readdirSync(join(state, 'disks'))[0]);
  const model = { bytesPerSecond: 12345678, sweepMs: 1, positionMs: 2 };
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), model }));
  const second = await serve({ state, library: [{ path }] });
  expect((await second.status()).disks).toMatchObject([{ model, modelSource: 'measured' }]);
  await second.stop();

  writeFileSync(file, '{ cut short');
  const third = await serve({ state, library: [{ path }] });
  expect((await third.status()).disks[0].model).not.toEqual(model);
  expect(JSON.parse(readFileSync(file, 'utf8')).model.bytesPerSecond).toBeGreaterThan(0);
});

test('folders on one device share a scheduler, and each emulated one has its own', async () => {
  const [a, b, c] = ['a', 'b', 'c'].map((name) => libraryOf({ [`${name}.txt`]: name }));
  const { status } = await serve({ library: [{ path: a }, { path: b }, { path: c, emulate: 'ssd' }] });
  const libraries = (await status()).disks.map((disk) => [disk.modelSource, disk.folders.sort()]);
  expect(Object.fromEntries(libraries)).toEqual({ assumed: [a, b].sort(), emulated: [c] });
});

test('viewers of a title with two copies go to the disk with more room', async () => {
  const files = { 'film.avi': noise(12 << 20) };
  const library = ['paper-1999', 'paper-1999'].map((emulate) => ({ path: libraryOf(files), emulate }));
  const { open, get, status } = await serve({ library });
  await eventually(async () => expect(JSON.parse((await get('/api/titles')).body).titles[0].copies).toBe(2));
  for (let viewer = 0; viewer < 6; viewer++) expect((await open('/media/film.avi')).status).toBe(200);
  expect((await status()).disks.map(({ viewers }) => viewers)).toEqual([3, 3]);
});
