import { readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { dataFileOn, newDisks, rot, serveArray } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const film = noise(24 << 20);
// At this rate the read-ahead and the socket's buffer hold only the start of the film.
const SLOW = { media: { fallback_rate: '1Mbit', ffprobe: false }, scheduler: { depth: '5s' } };

const broken = () => Object.assign(new Error('input/output error'), { code: 'EIO' });

async function watching(count, settings = {}) {
  const [disks, state] = [await newDisks(count), scratchFolder()];
  const all = { ...SLOW, state, placement: { copies: 2 }, ...settings };
  const daemon = await serveArray(disks, all);
  await daemon.add('film.avi', film);
  const viewer = await daemon.open('/media/film.avi');
  const [watched] = (await daemon.status()).disks.find(({ viewers }) => viewers > 0).folders;
  const stateOf = async (on, path) => (await on.array()).disks.find((disk) => disk.path === path).state;
  return {
    ...daemon,
    daemon,
    disks,
    viewer,
    watched,
    stateOf,
    restart: () => daemon.stop().then(() => serveArray(disks, all)),
  };
}

test.each([1, 2])('bad blocks in both copies are served from the other, and repaired (width %i)', async (width) => {
  const disks = await newDisks(2 * width);
  const { add, get, title, settled, run } = await serveArray(disks, { placement: { width, copies: 2 } });
  await add('film.avi', film);
  const [first, second] = (await title('film.avi')).placement.map((copy) => dataFileOn(copy.disks[0]));
  for (const offset of [100, 5_000_000]) rot(first, offset);
  for (const offset of [70_000, 5_100_000]) rot(second, offset);
  expect(film.equals((await get('/media/film.avi')).body)).toBe(true);
  await eventually(async () =>
    expect((await title('film.avi')).placement.map(({ state }) => state)).toEqual(['good', 'good']),
  );
  await settled();
  expect((await run('scrub')).result).toMatchObject({ copies: 2, damaged: 0 });
});

test('with no other copy a bad block cuts the response short, and adding the file again mends the title', async () => {
  const disks = await newDisks(1);
  const { add, open, get, array } = await serveArray(disks);
  await add('film.avi', film);
  rot(dataFileOn(disks[0]), 9_000_000);
  const chunks = [];
  await expect((await open('/media/film.avi')).response.forEach((chunk) => void chunks.push(chunk))).rejects.toThrow(
    'aborted',
  );
  const received = Buffer.concat(chunks);
  expect([received.length <= 9_000_000, received.equals(film.subarray(0, received.length))]).toEqual([true, true]);
  const { status, body } = await get('/media/film.avi');
  expect([status, JSON.parse(body).error]).toEqual([500, expect.stringContaining('no good copy')]);
  expect((await array()).lost.paths).toEqual(['film.avi']);
  await add('film.avi', film);
  expect(film.equals((await get('/media/film.avi')).body)).toBe(true);
});

test('a scrub finds rot that nobody has read, on demand and on its schedule', async () => {
  const disks = await newDisks(2);
  const first = await serveArray(disks, { placement: { copies: 2 } });
  await first.add('film.avi', film);
  rot(dataFileOn(disks[0]), 12345);
  expect((await first.run('scrub')).result).toEqual({ copies: 2, bytes: 2 * film.length, damaged: 1 });
  await first.settled();
  await first.stop();
  const isWhole = () =>
    eventually(() => expect(disks.map((disk) => film.equals(readFileSync(dataFileOn(disk))))).toEqual([true, true]));
  await isWhole();
  rot(dataFileOn(disks[1]), 54321);
  await serveArray(disks, { placement: { copies: 2 }, jobs: { scrub_every: '1s' } });
  await isWhole();
});

test.each([
  [
    'gives errors',
    ({ real }) => {
      for (const call of ['open', 'list', 'inspect', 'store']) real[call] = () => Promise.reject(broken());
      real.read = (_, done) => setImmediate(() => done(broken()));
    },
  ],
  ['hangs', ({ real }) => (real.read = () => undefined)],
  ['vanishes', (_, path) => rmSync(path, { recursive: true })],
])('a disk that %s is taken out for good, its viewer goes on, and its copy is rebuilt', async (_, strike) => {
  const { daemon, viewer, watched, driveOf, settled, title, stateOf, restart } = await watching(3, {
    faults: { timeout: '2s' },
  });
  strike(driveOf(watched), watched);
  expect(film.equals(await viewer.body())).toBe(true);
  await eventually(async () => expect(await stateOf(daemon, watched)).toBe('failed'));
  await settled();
  const { placement } = await title('film.avi');
  expect(placement.filter(({ state, disks }) => state === 'good' && disks[0] !== watched)).toHaveLength(2);
  expect(await stateOf(await restart(), watched)).toMatch(/failed|missing/);
});

test('a disk that was out comes back when it is added again', async () => {
  const { daemon, viewer, watched, driveOf, stateOf, restart } = await watching(2, { faults: { timeout: '3s' } });
  driveOf(watched).real.read = () => undefined;
  await viewer.body();
  await eventually(async () => expect(await stateOf(daemon, watched)).toBe('failed'));
  const again = await restart();
  expect([await stateOf(again, watched), (await again.array()).degraded.paths]).toEqual(['failed', ['film.avi']]);
  expect((await again.call('POST', 'disks', { path: watched })).status).toBeLessThan(300);
  await again.settled();
});

test('a disk that is only slow to answer stays in', async () => {
  const { daemon, viewer, watched, driveOf, stateOf, status } = await watching(1, { placement: { copies: 1 } });
  const { real } = driveOf(watched);
  const read = real.read.bind(real);
  const awake = eventually(async () => expect((await status()).disks[0].condition).toBe('slow'));
  real.read = (...args) => void awake.then(() => read(...args));
  expect(film.equals(await viewer.body())).toBe(true);
  expect([await stateOf(daemon, watched), (await status()).disks[0].condition]).toEqual(['online', 'good']);
});

test.each([1, 2])('a drain moves the viewer unnoticed, and leaves the disk empty (width %i)', async (width) => {
  const { daemon, viewer, watched, run, title, stateOf } = await watching(width + 1, { placement: { width } });
  expect(await run('disks/drain', { path: watched })).toMatchObject({ state: 'done' });
  expect(film.equals(await viewer.body())).toBe(true);
  expect(await stateOf(daemon, watched)).toBe('drained');
  expect((await title('film.avi')).placement.flatMap(({ disks }) => disks)).not.toContain(watched);
  expect((await daemon.array()).viewersMoved).toBe(1);
});

test('a drain that would leave too few copies is refused', async () => {
  const { call, watched } = await watching(2);
  expect(await call('POST', 'disks/drain', { path: watched })).toMatchObject({ status: 409 });
});
