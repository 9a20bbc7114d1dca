import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dataFileOn, filesUnder, newDisks, rot, serveArray } from '../support/array.js';
import { eventually, libraryOf, noise } from '../support/daemon.js';

const film = noise(3 << 20);
const SLOW = { emulate: { rate: '3MB/s', sweep: '1ms', position: '1ms' } };
const idle = ({ array }) =>
  eventually(async () => expect((await array()).jobs).toMatchObject({ waiting: 0, running: 0 }));
const failedJobs = ({ call }) =>
  eventually(async () => {
    const failed = (await call('GET', 'jobs')).body.jobs.filter(({ state }) => state === 'failed');
    expect(failed).not.toEqual([]);
    return failed;
  });

test('on full disks a damaged copy is not deleted for one that has not been read', async () => {
  const disks = await newDisks(2);
  const daemon = await serveArray(disks, { disk: { capacity: '4MiB' }, placement: { copies: 2 } });
  await daemon.add('film.bin', film);
  const [read] = (await daemon.title('film.bin')).placement[0].disks;
  for (const disk of disks) rot(dataFileOn(disk), disk === read ? 100 : 3_000_000);
  await daemon.get('/media/film.bin', { range: 'bytes=0-200' });
  await failedJobs(daemon);
  expect(film.equals((await daemon.get('/media/film.bin')).body)).toBe(true);
});

test('a block that is bad in every copy is tried once', async () => {
  const disks = await newDisks(2);
  const daemon = await serveArray(disks, { placement: { copies: 2 } });
  await daemon.add('film.bin', film);
  for (const disk of disks) rot(dataFileOn(disk), 3_000_000);
  await daemon.run('scrub');
  expect(await failedJobs(daemon)).toMatchObject([{ kind: 'rebuild', attempts: 1 }]);
});

test('a title that is removed while its second copy is written stays removed', async () => {
  const daemon = await serveArray(await newDisks(2), { disk: SLOW, placement: { copies: 2 } });
  const adding = daemon.put('film.bin', film);
  await eventually(async () => expect((await daemon.call('DELETE', 'titles/film.bin')).status).toBe(204));
  expect((await adding).status).toBeGreaterThan(400);
  await idle(daemon);
  expect((await daemon.get('/media/film.bin')).status).toBe(404);
});

test('a drain waits for a copy that is being written to its disk', async () => {
  const disks = await newDisks(2);
  const daemon = await serveArray(disks, { disk: SLOW });
  const adding = daemon.add('film.bin', film);
  const path = await eventually(() =>
    disks.find((disk) => filesUnder(disk).some((file) => file.includes('incoming'))).toString(),
  );
  expect(await daemon.run('disks/drain', { path })).toMatchObject({ state: 'done' });
  await adding;
  expect((await daemon.title('film.bin')).placement).toEqual([
    { disks: disks.filter((disk) => disk !== path), state: 'good' },
  ]);
});

test('a disk that cannot be written to is passed over', async () => {
  const disks = await newDisks(2);
  const { put, add, driveOf } = await serveArray(disks, { disk: { capacity: '1GB' } });
  const { real } = driveOf(disks[0]);
  real.store = () => Promise.reject(Object.assign(new Error('no inodes left'), { code: 'ENOSPC' }));
  await put('first.bin', noise(1000));
  for (const name of ['a', 'b', 'c']) await add(name, noise(1000));
});

test('titles that are added at once do not take the room of each other’s second copies', async () => {
  const daemon = await serveArray(await newDisks(2), { disk: { capacity: '7MiB' }, placement: { copies: 2 } });
  const answers = await Promise.all([1, 2, 3, 4].map((name) => daemon.put(`${name}.bin`, film).catch(() => ({}))));
  expect(answers.filter(({ status }) => status === 201)).toHaveLength(2);
  await daemon.settled({ titles: 2 });
});

test('adding a title again does not trust a copy that has rotted, nor take other bytes for it', async () => {
  const disks = await newDisks(1);
  const { add, put, get } = await serveArray(disks);
  await add('film.bin', film);
  rot(dataFileOn(disks[0]), 5);
  expect((await put('film.bin', noise(film.length, 2))).status).toBe(409);
  await add('film.bin', film);
  expect(film.equals((await get('/media/film.bin')).body)).toBe(true);
});

test('a copy on every disk is written narrower when a second copy is wanted', async () => {
  const disks = await newDisks(3);
  const first = await serveArray(disks, { placement: { width: 'all' } });
  await first.add('film.bin', film);
  await first.stop();
  const { settled, title, get } = await serveArray(disks, { placement: { copies: 2 } });
  await eventually(async () =>
    expect((await title('film.bin')).placement.map((copy) => copy.disks.length)).toEqual([1, 1]),
  );
  await settled();
  expect(film.equals((await get('/media/film.bin')).body)).toBe(true);
});

test('a scrub drops the replica of a library file that is gone', async () => {
  const path = libraryOf({ 'gone.avi': film, 'kept.avi': film });
  const daemon = await serveArray(await newDisks(1), {
    library: [{ path, emulate: 'ssd' }],
    replication: { manager: 'implicit-lru' },
  });
  for (const name of ['gone.avi', 'kept.avi']) await daemon.get(`/media/${name}`);
  await daemon.settled({ replicas: 2 });
  rmSync(join(path, 'gone.avi'));
  await eventually(async () => expect(await daemon.title('gone.avi')).toBeUndefined());
  await daemon.run('scrub');
  await daemon.settled({ replicas: 1 });
});
