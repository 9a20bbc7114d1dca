import { expect, test } from 'vitest';
import { WHOLE } from '../../src/cluster/directory/holdings.js';
import { hostIdOf } from '../../src/cluster/directory/presence.js';
import { writeToml } from '../support/array.js';
import { rondo } from '../support/cli.js';
import { clusterOf, follow, formed, join, nameRanking } from '../support/cluster.js';
import { eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { holdFrom, MIB, watch } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';

const film = noise(2 * MIB);

/** A host is ready before it has listed its cache. */
async function scanned(host) {
  await eventually(async () => expect((await host.state()).scanning).toBe(false));
  return host;
}

test.for([
  ['kill', 'start'],
  ['freeze', 'thaw'],
])('no viewer is disturbed by a %s of Redis, and the directory forms again', async ([harm, cure], context) => {
  const [redis, origin] = [await startRedis(context), await startOrigin()];
  const hosts = await clusterOf(2, redis, origin, { cluster: { broker: 'relay' }, origin: { timeout: '50s' } });
  const [home, other] = hosts;
  const [name, later] = [nameRanking(hosts), nameRanking(hosts, 'mp3')];
  for (const each of [name, later]) origin.put(each, film);
  const release = holdFrom(origin, MIB);
  const viewer = watch(await other.open(`/media/${name}`));
  await redis[harm]();
  for (const host of hosts) await eventually(async () => expect((await host.cluster()).redis.reachable).toBe(false));
  release();
  expect(await viewer.ended).toBe(true);
  expect(viewer.bytes().equals(film)).toBe(true);
  await other.expectBody(later, film);
  expect((await other.cluster()).siblingBytes).toBeGreaterThan(film.length);
  expect((await other.state()).origin.bytes).toBe(0);

  await redis[cure]();
  // A sibling gives only what is on its disks and in the directory, and the count of titles includes those held in part.
  const holdings = `HVALS rondo:cluster:rondo:holdings:${hostIdOf(home.url)}`;
  await eventually(async () => expect((await redis.ask(holdings)).filter((each) => each === WHOLE)).toHaveLength(2));
  const newcomer = await join(redis, origin, { cluster: { weight: '1PB' } });
  await formed([home, other, newcomer], [2, 0, 0]);
  await eventually(async () => expect((await newcomer.open(`/media/${later}`)).status).toBe(200));
  await newcomer.expectBody(name, film);
  expect((await newcomer.cluster()).siblingBytes).toBeGreaterThanOrEqual(film.length);
  expect((await newcomer.state()).origin.bytes).toBe(0);
  expect(hosts.flatMap(({ logged }) => logged).join()).not.toMatch(/has left|sesame/);
});

test('titles are loaded onto several hosts, and a purge reaches one that was down while Redis was emptied', async (context) => {
  const [redis, origin] = [await startRedis(context), await startOrigin()];
  const hosts = await clusterOf(3, redis, origin);
  const [home, second, third] = hosts;
  const [name, kept] = [nameRanking(hosts), nameRanking(hosts, 'mp3')];
  for (const path of [name, kept]) {
    origin.put(path, film);
    expect(await third.run('cache/load', { path, hosts: 2 })).toMatchObject({
      result: { hosts: 2, bytes: film.length },
    });
  }
  expect(await Promise.all(hosts.map(async (host) => (await host.cached(name))?.cachedBytes))).toEqual([
    film.length,
    film.length,
    undefined,
  ]);
  expect(origin.bytesSent).toBeLessThanOrEqual(2.2 * film.length);
  expect(await third.call('POST', 'cache/load', { path: name, hosts: 4 })).toMatchObject({ status: 409 });
  expect(await third.run('cache/load', { path: 'missing.avi', hosts: 3 })).toMatchObject({
    state: 'failed',
    attempts: 1,
  });

  const { stdout } = await rondo('status', '--config', writeToml({ state: third.stateFolder }).file);
  expect(stdout).toMatch(new RegExp(`3 hosts in "rondo"[^]*${third.url} +this host .* 33%`));

  await second.stop();
  await third.call('POST', 'cache/purge', { path: name });
  await eventually(async () => expect(await home.cached(name)).toBeUndefined());
  await third.stop();
  await redis.ask('FLUSHALL');
  const back = await scanned(await second.again());
  await eventually(async () => expect(await back.cached(name)).toBeUndefined());
  expect(await back.cached(kept)).toMatchObject({ cachedBytes: film.length });

  // It is carried out once, and not again at each start.
  await back.load(name);
  await back.stop();
  const again = await scanned(await back.again());
  await formed([home, again]);
  expect(await again.cached(name)).toMatchObject({ cachedBytes: film.length });
  expect((await (await follow(again.url, `/media/${name}`)).body()).equals(film)).toBe(true);
});

test('a load waits for its window, and for its hosts, through a restart', async (context) => {
  const [redis, origin] = [await startRedis(context), await startOrigin({ 'a.avi': film, 'b.avi': film })];
  const [host, other] = await clusterOf(2, redis, origin);
  const inHours = (hours) => `${(new Date().getHours() + hours) % 24}:00`;
  const window = `${inHours(3)}-${inHours(5)}`;
  const jobs = async (daemon) => (await daemon.call('GET', 'jobs')).body.jobs;
  expect(await host.call('POST', 'cache/load', { path: 'a.avi', window: '1am' })).toMatchObject({ status: 400 });
  await host.call('POST', 'cache/load', { path: 'a.avi', hosts: 2, window });
  const release = holdFrom(origin, MIB);
  await host.call('POST', 'cache/load', { path: 'b.avi', hosts: 2, window: `${inHours(23)}-${inHours(2)}` });
  await eventually(() => expect(origin.bytesSent).toBeGreaterThanOrEqual(MIB));
  await Promise.all([host.stop(), other.stop()]);
  release();

  const back = await host.again();
  const waiting = (...errors) =>
    eventually(async () =>
      expect((await jobs(back)).filter(({ state }) => state !== 'done').map(({ error }) => error)).toEqual(errors),
    );
  await waiting(`it waits for ${window}`, 'only 1 of 2 hosts are up');
  const otherBack = await other.again();
  await waiting(`it waits for ${window}`);
  for (const each of [back, otherBack]) expect(await each.cached('b.avi')).toMatchObject({ cachedBytes: film.length });
  expect(origin.requests.filter(({ url }) => url === '/a.avi')).toEqual([]);
});
