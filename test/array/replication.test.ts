import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newDisks, serveArray } from '../support/array.js';
import { eventually, libraryOf, noise } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const film = noise(3 << 20);
const GLIMPSE = { range: 'bytes=0-9999' };
/** The model, and not the emulation, decides: three viewers fill a disk, while copies are made quickly. */
const SMALL = { disk: { model: { rate: '4.5MB/s', sweep: '0ms', position: '1ms' } } };

let viewers = 0;
const watch = async ({ get }, path) => (await get(`/media/${path}?viewer=${viewers++}`, GLIMPSE)).status;

async function admitted(daemon, path) {
  let count = 0;
  while ((await watch(daemon, path)) === 206) count++;
  return count;
}

test.each(['implicit-lru', 'implicit-lfu', 'explicit', 'explicit-bandwidth'])(
  '%s copies a title that fills its disk',
  async (manager) => {
    const daemon = await serveArray(await newDisks(3), { ...SMALL, replication: { manager } });
    await daemon.add('hot.avi', film);
    await eventually(async () => {
      await admitted(daemon, 'hot.avi');
      expect((await daemon.status()).disks.map((disk) => disk.viewers)).toEqual([3, 3, 3]);
    });
  },
);

test('none leaves it at one copy', async () => {
  const daemon = await serveArray(await newDisks(3), SMALL);
  await daemon.add('hot.avi', film);
  expect(await admitted(daemon, 'hot.avi')).toBe(3);
  expect((await daemon.array()).jobs).toMatchObject({ waiting: 0, running: 0 });
  expect((await daemon.title('hot.avi')).copies).toBe(1);
});

test('a hot library title is copied to a managed disk, and its replica is never served for another version', async () => {
  const path = libraryOf({ 'hot.avi': film });
  const daemon = await serveArray(await newDisks(1), {
    library: [{ path, emulate: 'ssd', ...SMALL.disk }],
    replication: { manager: 'explicit' },
  });
  await eventually(async () => {
    await watch(daemon, 'hot.avi');
    expect(await daemon.title('hot.avi')).toMatchObject({ origin: 'library', copies: 2 });
  });
  for (let i = 0; i < 6; i++) expect(film.equals((await daemon.get(`/media/hot.avi?viewer=new${i}`)).body)).toBe(true);
  const changed = noise(film.length, 2);
  writeFileSync(join(path, 'hot.avi'), changed);
  await eventually(async () => expect(changed.equals((await daemon.get('/media/hot.avi')).body)).toBe(true));
  await daemon.settled();
  expect((await daemon.array()).replicas).toBeLessThanOrEqual(1);
});

test('a spare copy makes way for a new title, and an added title never does', async () => {
  const daemon = await serveArray(await newDisks(2), {
    disk: { ...SMALL.disk, capacity: '4MiB' },
    replication: { manager: 'implicit-lru' },
    viewers: { resume: '1s' },
  });
  await daemon.add('hot.avi', film);
  await eventually(
    async () => (await admitted(daemon, 'hot.avi'), expect((await daemon.title('hot.avi')).copies).toBe(2)),
  );
  await eventually(async () => expect((await daemon.status()).viewers.current).toBe(0));
  await daemon.add('new.avi', film);
  expect((await daemon.put('third.avi', film)).status).toBe(507);
  await admitted(daemon, 'hot.avi');
  await daemon.settled({ titles: 2, lost: { count: 0 } });
});

test('viewers of a title with another copy are moved to make room for a newcomer', async () => {
  const disks = await newDisks(2);
  const first = await serveArray(disks, { placement: { copies: 2 } });
  await first.add('shared.avi', film);
  await first.stop();
  const daemon = await serveArray(disks, SMALL);
  await daemon.add('single.avi', film);
  for (let i = 0; i < 3; i++) await watch(daemon, 'shared.avi');
  expect(await admitted(daemon, 'single.avi')).toBe(3);
  expect((await daemon.array()).viewersMoved).toBeGreaterThan(0);
  expect((await daemon.status()).disks.map((disk) => disk.viewers)).toEqual([3, 3]);
});

test('popularity survives a restart', async () => {
  const [disks, state] = [await newDisks(1), scratchFolder()];
  const path = libraryOf({ 'hot.avi': film });
  const settings = { state, library: [{ path, emulate: 'ssd' }], replication: { manager: 'explicit' } };
  // One request in each of several lives adds up to a hot title only if they are remembered.
  for (let life = 1; ; life++) {
    const daemon = await serveArray(disks, settings);
    await watch(daemon, 'hot.avi');
    await daemon.settled();
    const { replicas } = await daemon.array();
    await daemon.stop();
    expect(life === 1 ? replicas === 0 : life < 12).toBe(true);
    if (replicas > 0) break;
  }
});
