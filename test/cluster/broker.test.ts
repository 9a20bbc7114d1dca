import { truncateSync, utimesSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { expect, test } from 'vitest';
import { signedUrl } from '../../src/access/signatures.js';
import { clusterOf, follow, formed, join, joinApart, nameRanking } from '../support/cluster.js';
import { crowd, IMPATIENT } from '../support/crowd.js';
import { ask, eventually, libraryOf, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { MIB, watch } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';

const KEY = 'a-key-that-all-hosts-have';
/** Two viewers of a title that is booked at the fallback rate fill it. */
const SLOW = { rate: '3MB/s', sweep: '0ms', position: '1ms' };

function longFilm() {
  const path = libraryOf({ 'film.avi': '' });
  truncateSync(joinPath(path, 'film.avi'), 2 ** 30);
  return path;
}

test("a viewer is redirected to a title's home with its signature, and a seek finds the same place", async (context) => {
  const origin = await startOrigin();
  const hosts = await clusterOf(2, await startRedis(context), origin, { signing: { keys: [KEY] } });
  const [home, other] = hosts;
  const film = noise(2 * MIB);
  const name = nameRanking(hosts);
  origin.put(name, film);
  const expires = Math.floor(Date.now() / 1000) + 600;
  expect((await follow(other.url, `/media/${name}`)).status).toBe(403);
  const viewer = await follow(other.url, signedUrl(KEY, name, expires));
  expect(viewer.hops).toEqual([other.url, home.url]);
  expect((await viewer.body()).equals(film)).toBe(true);

  const seek = await follow(other.url, signedUrl(KEY, name, expires, 0), { range: `bytes=${MIB}-` });
  expect(seek.hops).toEqual([other.url, home.url]);
  expect((await seek.body()).equals(film.subarray(MIB))).toBe(true);
  expect((await home.status()).viewers.admitted).toBe(1);
  expect((await home.status()).disks[0].viewers).toBe(1);
  expect((await other.status()).viewers.admitted).toBe(0);
  expect(new Set(origin.requests.map(({ url }) => url))).toEqual(new Set([`/${name}`]));
});

test.for(['redirect', 'relay'])('by %s, a viewer is refused only once every host is full', async (broker, context) => {
  const settings = () => ({
    library: [{ path: longFilm(), emulate: SLOW }],
    cluster: { broker },
    limits: { viewer_share: 1 },
  });
  const redis = await startRedis(context);
  const hosts = await formed(await Promise.all([1, 2, 3].map(() => join(redis, undefined, settings()))), [1, 1, 1]);
  const [, playable] = /media-src ([^;]*)/.exec((await hosts[0].get('/')).headers['content-security-policy']);
  expect(playable.split(' ').sort()).toEqual(["'self'", ...hosts.map(({ url }) => url)].sort());
  const watching = (host, at) => follow(host.url, '/media/film.avi', { 'user-agent': `player ${at}` });
  const viewers = await Promise.all(Array.from({ length: 9 }, (_, at) => watching(hosts[0], at)));
  expect(viewers.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 200, 503, 503, 503]);
  for (const { hops, status } of viewers)
    expect(hops.length).toBeLessThanOrEqual(status === 200 && broker === 'redirect' ? 2 : 1);
  for (const host of hosts) expect((await host.status()).viewers.current).toBe(2);
  if (broker === 'relay') return;

  // Someone else opens a redirected URL, whose place is taken. The host that made it is asked like any other.
  const { url } = viewers.find(({ hops }) => hops.length === 2);
  const { callsDeclined } = await hosts[0].cluster();
  expect(await follow('', url, { 'user-agent': 'another' })).toMatchObject({
    status: 503,
    hops: [new URL(url).origin],
  });
  expect(await hosts[0].cluster()).toMatchObject({ callsDeclined: callsDeclined + 1 });
});

test("a full home sends its viewers to another host's disks before it relays them", async (context) => {
  const origin = await startOrigin();
  const hosts = await clusterOf(2, await startRedis(context), origin, {
    disk: { model: SLOW },
    limits: { viewer_share: 1 },
  });
  const name = nameRanking(hosts);
  origin.put(name, noise(16 * MIB));
  expect(await hosts[0].run('cache/load', { path: name, hosts: 2 })).toMatchObject({ state: 'done' });
  await formed(hosts, [1, 1]);
  const ends = [];
  for (const viewer of 'abcd') ends.push((await follow(hosts[0].url, `/media/${name}?viewer=${viewer}`)).hops.at(-1));
  expect(ends).toContain(hosts[1].url);
  expect((await hosts[1].status()).viewers.current).toBe(2);
  expect((await hosts[1].state()).relayedViewers).toBe(0);
});

test("another host's own title is found from any host, and a missing one is 404", async (context) => {
  const redis = await startRedis(context);
  const files = { 'é/a b.avi': noise(MIB), 'notes.txt': 'text' };
  const owner = await join(redis, undefined, { library: [{ path: libraryOf(files), model: 'ssd' }] });
  const others = await Promise.all([
    join(redis, await startOrigin()),
    join(redis, undefined, { cluster: { broker: 'relay' } }),
  ]);
  await formed([owner, ...others], [2, 0, 0]);
  for (const { url } of others) {
    const found = (path, headers) => follow(url, `/media/${encodeURI(path)}`, headers);
    await eventually(async () => expect(String(await (await found('notes.txt')).body())).toBe('text'));
    expect(
      (await (await found('é/a b.avi', { range: 'bytes=5000-' })).body()).equals(files['é/a b.avi'].subarray(5000)),
    ).toBe(true);
    expect((await found('é/a b.avi', { range: `bytes=${MIB}-` })).status).toBe(416);
    expect((await found('missing.avi')).status).toBe(404);
    // A player would not take its credentials along.
    expect(await found('notes.txt', { authorization: 'Basic YTpi' })).toMatchObject({ status: 200, hops: [url] });
  }
});

test('an owner whose disk is crowded offers no place', async (context) => {
  const redis = await startRedis(context);
  const library = [{ path: libraryOf({ 'film.avi': noise(MIB), 'notes.txt': 'text' }), model: 'ssd' }];
  const [owner, other] = await Promise.all([join(redis, undefined, { library, ...IMPATIENT }), join(redis)]);
  await formed([owner, other], [2, 0]);
  const { letGo } = await crowd(context, owner);
  expect(await follow(other.url, '/media/film.avi')).toMatchObject({ status: 503, hops: [other.url] });
  letGo();
  await eventually(async () => expect((await follow(other.url, '/media/film.avi')).status).toBe(200));
});

test('a relayed title goes on from a second owner when the first is killed', async (context) => {
  const redis = await startRedis(context);
  const film = noise(32 * MIB);
  const library = () => {
    const path = libraryOf({ 'film.avi': film });
    utimesSync(joinPath(path, 'film.avi'), 1e9, 1e9);
    return { library: [{ path, model: 'ssd' }] };
  };
  const [first, front] = await Promise.all([
    joinApart(redis, undefined, library()),
    join(redis, undefined, { cluster: { broker: 'relay' } }),
  ]);
  await formed([first, front], [1, 0]);
  const answer = await eventually(async () => {
    const opened = await ask(front.url, '/media/film.avi');
    expect(opened.status).toBe(200);
    return opened;
  });
  const second = await join(redis, undefined, library());
  await formed([first, second, front], [1, 1, 0]);
  first.child.kill('SIGKILL');
  const viewer = watch(answer);
  expect(await viewer.ended).toBe(true);
  expect(viewer.bytes().equals(film)).toBe(true);
  expect((await second.status()).viewers.admitted).toBe(1);

  // A host that drains is out of the directory, and still finishes a relay.
  const late = await ask(front.url, '/media/film.avi');
  const drained = second.drain();
  await formed([front]);
  expect((await late.body()).equals(film)).toBe(true);
  await drained;
});
