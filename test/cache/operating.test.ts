import { expect, test } from 'vitest';
import { newDisks, writeToml } from '../support/array.js';
import { launch, rondoHere as rondo } from '../support/cli.js';
import { ask, eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { holdFrom, KIB, MIB, serveProxy, watch } from '../support/proxy.js';
import { scratchFolder } from '../support/scratch.js';

const film = noise(MIB + 123);

test('the API loads, lists and purges, and says why it cannot', async () => {
  const origin = await startOrigin({
    'news/a.mp4': film,
    'news/b.mp4': film,
    'c.mp4': film,
    'big.mp4': noise(5 * MIB),
  });
  const proxy = await serveProxy(origin, { cache: { capacity: '5MiB' } });
  for (const path of ['news/a.mp4', 'news/b.mp4', 'c.mp4?v=1']) await proxy.load(path);
  await proxy.load('c.mp4', 100_000);
  expect(await proxy.cached('c.mp4')).toMatchObject({ sizeBytes: film.length, ranges: [[0, 128 * KIB]] });
  const sent = origin.bytesSent;
  expect((await proxy.expectBody('news/a.mp4', film))['cache-status']).toBe('Rondo; hit');
  expect(origin.bytesSent).toBe(sent);

  const purge = async (body) => (await proxy.call('POST', 'cache/purge', body)).body;
  expect(await purge({ path: 'c.mp4' })).toEqual({ titles: 2, bytes: film.length + 128 * KIB });
  expect(await purge({ prefix: 'news/' })).toEqual({ titles: 2, bytes: 2 * film.length });
  expect((await proxy.state()).usedBytes).toBe(0);
  const next = noise(film.length, 2);
  origin.put('news/a.mp4', next);
  await proxy.expectBody('news/a.mp4', next);

  const failure = async (path) => JSON.stringify(await proxy.run('cache/load', { path }));
  expect(await failure('none.mp4')).toContain('the origin has no none.mp4');
  expect(await failure('big.mp4')).toContain('there is no room for big.mp4');
  expect((await proxy.call('POST', 'cache/load', { path: '../c.mp4' })).status).toBe(400);
  const body = JSON.stringify({ prefix: '/' });
  const headers = { 'content-type': 'application/json' };
  expect((await fetch(`${proxy.url}/api/cache/purge`, { method: 'POST', headers, body })).status).toBe(401);
});

test('a viewer plays on through a purge', async () => {
  const origin = await startOrigin({ 'film.mp4': film });
  const proxy = await serveProxy(origin);
  await proxy.load('film.mp4', 512 * KIB);
  const release = holdFrom(origin, 512 * KIB);
  const viewer = watch(await proxy.open('/media/film.mp4'));
  expect((await proxy.call('POST', 'cache/purge', { path: 'film.mp4' })).body.titles).toBe(1);
  release();
  expect(await viewer.ended).toBe(true);
  expect(viewer.bytes().equals(film)).toBe(true);
  expect(await proxy.cached('film.mp4')).toBeUndefined();
});

test('what the commands load survives kill -9 in mid-write, and what they purge stays gone', async () => {
  const long = noise(24 * MIB, 3);
  const origin = await startOrigin({ 'a b.mp4': film, 'gone.mp4': film, 'long.mp4': long });
  const disks = await newDisks(2);
  const shared = { placement: { width: 2 }, memory: '16MiB' };
  const { file } = writeToml({
    ...{ ...shared, listen: '127.0.0.1:0', state: scratchFolder(), media: { ffprobe: false } },
    disk: disks.map((path) => ({ path, emulate: 'ssd' })),
    origin: { url: origin.url },
    cache: { segment: '64KiB' },
  });
  const daemon = launch(['serve', '--config', file]);
  const url = await eventually(() => /http:\S+\d/.exec(daemon.output.stdout)![0]);
  const cache = async (...args) => {
    const { status, stdout, stderr } = await rondo('cache', ...args, '--config', file);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  expect(await cache('load', 'a b.mp4', 'gone.mp4')).toMatch(/^a b\.mp4: .* cached\ngone\.mp4: .* cached\n$/);
  expect(await cache('purge', 'gone.mp4')).toContain('purged 1 title');
  expect(JSON.parse(await cache('ls', '--json'))).toMatchObject([{ path: 'a b.mp4', cachedBytes: film.length }]);

  origin.options.bytesPerSecond = 16 * MIB;
  watch(await ask(url, '/media/long.mp4'));
  await eventually(async () => {
    const { cache: state } = await (await fetch(`${url}/api/status`)).json();
    expect(state.usedBytes).toBeGreaterThan(6 * MIB);
  });
  daemon.child.kill('SIGKILL');
  await daemon.ended;

  await origin.down();
  const again = await serveProxy(origin, { ...shared, disks });
  await again.expectBody('a%20b.mp4', film);
  await eventually(async () => expect((await again.state()).scanning).toBe(false));
  expect(await again.cached('gone.mp4')).toBeUndefined();
  const { cachedBytes } = await again.cached('long.mp4');
  origin.options.bytesPerSecond = undefined;
  await origin.up();
  const before = origin.bytesSent;
  await again.expectBody('long.mp4', long);
  expect(origin.bytesSent - before).toBe(long.length - cachedBytes);
});
