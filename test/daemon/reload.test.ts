import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newDisks, serveArray, TOKEN } from '../support/array.js';
import { eventually, libraryOf, noise, serve } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';
import { KEY, serveSite } from '../support/site.js';

const library = (path, more = {}) => ({ path, model: 'nvme', ...more });

test('a reload under 200 viewers drops none', async () => {
  const films = [1, 2, 3, 4].map((seed) => noise(1 << 19, seed));
  const [kept, removed, added] = [
    { '0.avi': films[0], '1.avi': films[1] },
    { '2.avi': films[2], '3.avi': films[3] },
    {},
  ].map(libraryOf);
  const { open, reload, status } = await serve({
    ...{ library: [library(kept), library(removed)], memory: '256MiB' },
    media: { ffprobe: false, fallback_rate: '160kbit' },
  });
  // Loopback's buffers would take a whole film, so the daemon's sockets are corked to keep each response under way.
  const corked = [];
  const cork = ({ request, socket }) => {
    if (!request.url.startsWith('/media/')) return;
    socket.cork();
    corked.push(socket);
  };
  subscribe('http.server.request.start', cork);
  onTestFinished(() => void unsubscribe('http.server.request.start', cork));
  const watched = Promise.allSettled(
    Array.from({ length: 200 }, async (_, index) => {
      const { body } = await open(`/media/${index % 4}.avi?viewer=${index}`);
      return (await body()).equals(films[index % 4]);
    }),
  );
  await expect.poll(() => corked.filter((socket) => socket.writableLength > 0).length, { timeout: 50_000 }).toBe(200);
  const changes = {
    library: [library(added), library(kept)],
    disk: (await newDisks(1)).map((path) => library(path)),
    scheduler: { epsilon: 1e-9, reserve: 0.1 },
    limits: { connections: 100, viewers_per_address: 1 },
    ...{ signing: { keys: [KEY] }, admin: { token: TOKEN }, log: { access: join(scratchFolder(), 'access.log') } },
  };
  await reload(changes);
  expect((await status()).viewers).toMatchObject({ connected: 200, admitted: 200 });
  for (const socket of corked) socket.uncork();
  await reload({ ...changes, network: { link: '10Gbit' } });
  expect(await watched).toEqual(Array(200).fill({ status: 'fulfilled', value: true }));
});

test('libraries come, go and change places, and a viewer of one that has gone can still seek', async () => {
  const film = noise(200_000);
  const [first, second] = [
    { 'film.avi': film, 'both.vtt': 'first' },
    { 'new.vtt': 'new', 'both.vtt': 'second' },
  ].map(libraryOf);
  const outside = libraryOf({ 'far.vtt': 'far' });
  symlinkSync(join(outside, 'far.vtt'), join(first, 'far.vtt'));
  symlinkSync(join(second, 'new.vtt'), join(first, 'near.vtt'));
  const { get, reload, status } = await serve({ library: [library(first)] });
  const serves = async (libraries, wanted) => {
    expect(await reload({ library: libraries })).toEqual([]);
    await eventually(async () => {
      expect(
        JSON.parse((await get('/api/titles')).body)
          .titles.map(({ path }) => path.split('.')[0])
          .join(' '),
      ).toBe(wanted);
      const { catalog, disks } = await status();
      expect(catalog).toMatchObject({ files: wanted.split(' ').length, watchedFolders: libraries.length });
      expect(disks.flatMap(({ folders }) => folders).sort()).toEqual(libraries.map(({ path }) => path).sort());
    });
    return String((await get('/media/both.vtt')).body);
  };
  expect(await serves([library(first), library(second)], 'both film near new')).toBe('first');
  expect(await serves([library(second), library(first, { allow_links_to: [outside] })], 'both far film near new')).toBe(
    'second',
  );

  const seek = (viewer) => get(`/media/film.avi?viewer=${viewer}`, { range: 'bytes=100000-' });
  await get('/media/film.avi?viewer=watching', { range: 'bytes=0-9999' });
  await serves([library(second)], 'both new');
  expect((await seek('watching')).body.equals(film.subarray(100_000))).toBe(true);
  expect((await seek('newcomer')).status).toBe(404);
  expect(await serves([library(first)], 'both film')).toBe('first');
});

test('a new disk takes the copies that a new placement asks for, and an unlisted one stays until a restart', async () => {
  const [old, added] = await newDisks(2);
  const { add, title, reload, array, get, logged, run } = await serveArray([old]);
  const disks = (...paths) => paths.map((path) => ({ path, emulate: 'ssd' }));
  await add('a.vtt', noise(5000));
  expect(await reload({ disk: disks(old, added), placement: { copies: 2 } })).toEqual([]);
  await eventually(async () => expect((await title('a.vtt')).copies).toBe(2));

  expect(await reload({ disk: disks(added) })).toEqual(['disk.path']);
  expect(logged.at(-1)).toContain(`rondo disk drain ${old}`);
  await run('disks/drain', { path: old });
  await reload({ disk: disks(old, added).map((disk) => ({ ...disk, capacity: '5MiB' })) });
  expect((await array()).disks).toMatchObject(
    ['drained', 'online'].map((state) => ({ state, capacityBytes: 5 << 20 })),
  );
  expect((await get('/media/a.vtt')).body).toEqual(noise(5000));
});

test('a configuration that cannot be applied changes nothing', async () => {
  const { reload, statusOf, path } = await serveSite();
  const good = { signing: { keys: [KEY] }, library: [library(libraryOf({}))] };
  const faults = [
    [{ log: { access: join(path, 'absent', 'log') } }, /log.access: .* its folder does not exist/],
    [{ admin: { token_file: join(path, 'absent') } }, 'there is no such file'],
    [{ disk: [{ path: scratchFolder() }] }, 'rondo disk init'],
    [{ library: [library(join(path, 'a.vtt'))] }, 'is not a folder'],
  ];
  for (const [bad, words] of faults) {
    await expect(reload({ ...good, ...bad })).rejects.toThrow(words);
    expect(await statusOf('/media/a.vtt')).toBe(200);
  }
  await reload(good);
  expect(await statusOf('/media/a.vtt')).toBe(403);
});
