import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { filesUnder } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { holdFrom, KIB, MIB, serveProxy, watch } from '../support/proxy.js';

const films = Object.fromEntries([1, 2, 3, 4, 5, 6].map((seed) => [`${seed}.mp4`, noise(MIB, seed)]));

test('the cache stays within its capacity on the disk, and never evicts what is being played', async () => {
  const long = noise(2 * MIB, 9);
  const origin = await startOrigin({ ...films, 'played.mp4': long });
  const proxy = await serveProxy(origin, { cache: { policy: 'segment-lru', capacity: '3MiB' } });
  await proxy.load('played.mp4', MIB);
  const release = holdFrom(origin, MIB);
  const viewer = watch(await proxy.open('/media/played.mp4'));
  const dataBytes = () =>
    filesUnder(proxy.disks[0])
      .filter((path) => path.endsWith('/data'))
      .reduce((sum, path) => sum + 512 * statSync(path).blocks, 0);
  for (const [name, bytes] of Object.entries(films)) {
    await proxy.expectBody(name, bytes);
    expect((await proxy.state()).usedBytes).toBeLessThanOrEqual(3 * MIB);
    expect(await proxy.cached('played.mp4')).toMatchObject({ cachedBytes: MIB, viewers: 1 });
  }
  release();
  expect(await viewer.ended).toBe(true);
  expect(viewer.bytes().equals(long)).toBe(true);

  for (const [name, bytes] of Object.entries(films)) await proxy.expectBody(name, bytes);
  expect(await proxy.cached('played.mp4')).toBeUndefined();
  await proxy.stop();
  expect(dataBytes()).toBeGreaterThan(MIB);
  expect(dataBytes()).toBeLessThanOrEqual(3 * MIB);
});

test('a viewer whom the disk cannot take is relayed, until the link to the origin is full', async () => {
  const film = noise(16 * MIB);
  const origin = await startOrigin({ 'film.mp4': film });
  // One viewer fills the disk by this model, and another the link.
  const proxy = await serveProxy(origin, {
    disk: { model: { rate: '1.4MB/s', sweep: '0ms', position: '1ms' } },
    origin: { link: '10Mbit' },
  });
  await proxy.load('film.mp4');
  const open = (id) => proxy.open(`/media/film.mp4?viewer=${id}`);
  const [seated, relayed, refused] = [await open('a'), await open('b'), await open('c')];
  expect([seated.status, relayed.status, refused.status]).toEqual([200, 200, 503]);
  expect(JSON.parse(await refused.body()).resource).toBe('network');
  expect((await proxy.state()).relayedViewers).toBe(1);
  expect((await relayed.body()).equals(film)).toBe(true);
  expect(origin.bytesSent).toBeGreaterThan(film.length + MIB);
});

test('missed streams count against the link to the origin, and cached ones do not', async () => {
  const film = noise(16 * MIB);
  const origin = await startOrigin({ 'a.mp4': film, 'b.mp4': film, ...films });
  const proxy = await serveProxy(origin, { origin: { link: '8Mbit' }, viewers: { resume: '100ms' } });
  await proxy.load('1.mp4');
  holdFrom(origin, 512 * KIB);
  const first = await proxy.open('/media/a.mp4');
  expect([first.status, (await proxy.open('/media/b.mp4')).status]).toEqual([200, 503]);
  await proxy.expectBody('1.mp4', films['1.mp4']);
  first.hangUp();
  await eventually(async () => expect((await proxy.state()).origin.reservedBytesPerSecond).toBe(0));
  expect((await proxy.open('/media/b.mp4')).status).toBe(200);
});
