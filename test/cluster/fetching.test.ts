import { expect, test } from 'vitest';
import { clusterOf, formed, join, joinApart, nameRanking, SECRET } from '../support/cluster.js';
import { eventually, libraryOf, noise, serve } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { freePort } from '../support/ports.js';
import { KIB, MIB, serveProxy, watch } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';

const film = noise(4 * MIB);
const relaying = { cluster: { broker: 'relay' } };

test('a title asked of three hosts at once leaves the origin once, and stays at its home until it is hot', async (context) => {
  const origin = await startOrigin();
  const hosts = await clusterOf(3, await startRedis(context), origin, {
    cluster: { broker: 'relay', hot_viewings: 2 },
  });
  const [home, second, third] = hosts;
  const name = nameRanking(hosts);
  origin.put(name, film);
  const answers = await Promise.all(hosts.map((host) => host.get(`/media/${name}`)));
  expect(answers.map(({ body }) => body.equals(film))).toEqual([true, true, true]);
  expect(new Set(answers.map(({ headers }) => headers.etag)).size).toBe(1);
  await home.written(film.length);
  expect([await second.cached(name), await third.cached(name)]).toEqual([undefined, undefined]);
  expect(await home.cluster()).toMatchObject({ siblingBytes: 0 });
  expect((await home.cluster()).peerStreams).toBeGreaterThanOrEqual(2);
  expect((await second.cluster()).siblingBytes).toBeGreaterThanOrEqual(film.length);

  expect((await second.get(`/media/${name}?viewer=another`)).body.equals(film)).toBe(true);
  await second.written(film.length);
  expect(origin.bytesSent).toBeLessThanOrEqual(1.1 * film.length);
});

test('a miss takes what a sibling holds, and only the rest from the origin; a new version is never mixed in', async (context) => {
  const [redis, origin] = [await startRedis(context), await startOrigin()];
  const hosts = await clusterOf(2, redis, origin, relaying);
  const [home, sibling] = hosts;
  const [name, changing] = [nameRanking(hosts), nameRanking(hosts, 'mp3')];
  for (const each of [name, changing]) {
    origin.put(each, film);
    await sibling.load(each, MIB);
  }
  // The loads went through the home, which kept what passed. It comes back with a new disk.
  await home.stop();
  const fresh = await join(redis, origin, { ...relaying, port: new URL(home.url).port });
  await formed([fresh, sibling], [0, 2]);
  origin.bytesSent = 0;
  await fresh.expectBody(name, film);
  expect((await fresh.cluster()).siblingBytes).toBeGreaterThanOrEqual(MIB);
  expect(origin.bytesSent).toBeLessThan(3.2 * MIB);

  const changed = noise(4 * MIB, 2);
  origin.put(changing, changed);
  const viewer = watch(await fresh.open(`/media/${changing}`));
  const isWhole = await viewer.ended;
  const got = viewer.bytes();
  expect(got.equals((isWhole ? changed : film).subarray(0, got.length))).toBe(true);
  // The sibling still takes its part for fresh.
  await fresh.expectBody(changing, changed);
});

test.for(['SIGKILL', 'SIGSTOP'])(
  'a relay goes on when its source gets %s, and the host is passed over',
  async (signal, context) => {
    const [redis, origin] = [await startRedis(context), await startOrigin()];
    const [home, host] = await formed(
      await Promise.all([joinApart(redis, origin), join(redis, origin, { ...relaying, origin: { timeout: '50s' } })]),
    );
    const name = nameRanking([home, host]);
    origin.put(name, film);
    origin.options.bytesPerSecond = 200 * KIB;
    const viewer = watch(await host.open(`/media/${name}`));
    await eventually(() => expect(viewer.bytes().length).toBeGreaterThanOrEqual(100 * KIB));
    expect((await host.state()).origin.bytes).toBe(0);
    home.child.kill(signal);
    // With no news of the directory, the host has to find out for itself.
    if (signal === 'SIGSTOP') await redis.freeze();
    origin.options.bytesPerSecond = undefined;
    expect(await viewer.ended).toBe(true);
    expect(viewer.bytes().equals(film)).toBe(true);
    expect((await host.state()).origin.bytes).toBeGreaterThan(MIB);
    if (signal === 'SIGKILL') await formed([host]);
    else expect(host.logged.join()).toContain('it answers nothing');
  },
);

test('a miss goes to the parent, which keeps what its child does not, and hears of its purges', async () => {
  const origin = await startOrigin({ 'film.avi': film });
  const parent = await serveProxy(origin, { cluster: { secret: SECRET } });
  const child = await serveProxy(origin, {
    cluster: { secret: SECRET, parent: parent.url },
    cache: { policy: 'prefix', parameters: { share: 0.25 } },
  });
  await child.expectBody('film.avi', film);
  await Promise.all([child.written(MIB), parent.written(film.length)]);
  await child.expectBody('film.avi?viewer=another', film);
  expect(origin.bytesSent).toBeLessThanOrEqual(1.1 * film.length);
  expect((await child.state()).origin.bytes).toBe(0);
  expect((await child.status()).cluster.parentBytes).toBeGreaterThanOrEqual(7 * MIB);

  const changed = noise(MIB, 2);
  origin.put('film.avi', changed);
  await child.call('POST', 'cache/purge', { path: 'film.avi' });
  await child.expectBody('film.avi', changed);
  await parent.stop();
  origin.put('other.avi', film);
  await child.expectBody('other.avi', film);
});

test("what is private, live or has no validator keeps its origin's rules through a parent", async () => {
  const rules = { '/private.bin': 'private', '/live.m3u8': 'max-age=0' };
  const files = { 'private.bin': noise(KIB), 'live.m3u8': Buffer.from('#EXTM3U\n1'), 'bare.avi': film };
  const headers = ({ url }) =>
    url in rules ? { 'cache-control': rules[url] } : { etag: undefined, 'last-modified': undefined };
  const origin = await startOrigin(files, { headers });
  const parent = await serveProxy(origin, { cluster: { secret: SECRET } });
  const child = await serveProxy(origin, { cluster: { secret: SECRET, parent: parent.url } });
  for (const [name, bytes] of Object.entries(files)) await child.expectBody(name, bytes);
  expect([await parent.cached('private.bin'), await child.cached('private.bin')]).toEqual([undefined, undefined]);
  origin.put('live.m3u8', Buffer.from('#EXTM3U\n2'));
  await child.expectBody('live.m3u8', Buffer.from('#EXTM3U\n2'));
  expect((await child.get('/media/missing.avi')).status).toBe(404);
});

test('parents in a circle are detected, and the origin is asked', async () => {
  const origin = await startOrigin({ 'film.avi': film });
  const ports = [await freePort(), await freePort(), await freePort()];
  const hosts = await Promise.all(
    ports.map((port, at) =>
      serveProxy(origin, {
        listen: `127.0.0.1:${port}`,
        origin: { timeout: '50s' },
        cluster: { secret: SECRET, parent: `http://127.0.0.1:${ports[(at + 1) % 3]}` },
      }),
    ),
  );
  await hosts[0].expectBody('film.avi', film);
  expect((await hosts[0].status()).cluster.loops).toBeGreaterThan(0);
  expect(hosts[0].logged).toContain('warn: cluster.parent leads in a circle back to this host');
});

test('a host answers only calls that are sealed with its secret, and ignores hosts with another', async (context) => {
  const [redis, origin] = [await startRedis(context), await startOrigin({ 'film.avi': film })];
  const host = await join(redis, origin, { cluster: { secret: SECRET } });
  const stranger = await join(redis, origin, { cluster: { secret: `not-${SECRET}`, parent: host.url } });
  for (const headers of [{}, { 'rondo-peer': 'e30.AAAA' }])
    expect((await host.get('/peer/cache', headers)).status).toBe(403);
  await stranger.expectBody('film.avi', film);
  expect((await stranger.cluster()).parent.fault).toBe('the call is not sealed with the key of this cluster');
  await eventually(() => expect(host.logged.join()).toContain('its cluster.secret is not the same'));
  expect(await host.cluster()).toMatchObject({ hosts: [{ url: host.url }], callsServed: 0 });
});

test("another host's fetch is refused by admission like any other, and then goes to the origin", async () => {
  const long = noise(16 * MIB);
  const origin = await startOrigin({ 'film.avi': long });
  const parent = await serveProxy(origin, { cluster: { secret: SECRET }, network: { link: '12Mbit' } });
  const child = await serveProxy(origin, { cluster: { secret: SECRET, parent: parent.url } });
  expect((await parent.open('/media/film.avi')).status).toBe(200);
  await child.expectBody('film.avi', long);
  expect((await parent.status()).cluster).toMatchObject({ peerStreams: 0 });
  expect((await child.state()).origin.bytes).toBeGreaterThanOrEqual(long.length);
});

test('an origin that is a Rondo is cached, although it sets its cookie', async () => {
  const origin = await serve({ library: [{ path: libraryOf({ 'film.avi': film }), model: 'ssd' }] });
  const proxy = await serveProxy({ url: `${origin.url}/media/` });
  await proxy.expectBody('film.avi', film);
  await proxy.written(film.length);
});
