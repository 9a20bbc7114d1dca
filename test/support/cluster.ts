import { expect } from 'vitest';
import { hostIdOf } from '../../src/cluster/directory/presence.js';
import { rank } from '../../src/cluster/rendezvous.js';
import { newDisks, serveArray, writeToml } from './array.js';
import { launch } from './cli.js';
import { ask, eventually } from './daemon.js';
import { freePort } from './ports.js';
import { serveProxy } from './proxy.js';
import { scratchFolder } from './scratch.js';

export const SECRET = 'the-secret-of-the-cluster';

async function addressIn(redis, { port = undefined, cluster = {}, ...settings }) {
  const listen = `127.0.0.1:${port ?? (await freePort())}`;
  return { listen, cluster: { redis: redis.url, advertise: `http://${listen}`, ...cluster }, ...settings };
}

/** A daemon in this process. `again` starts it once more, with the same address, disks and state. */
export async function join(redis, origin, settings = {}) {
  const all = await addressIn(redis, { state: scratchFolder(), ...settings });
  const host = await (origin ? serveProxy(origin, all) : serveArray([], all));
  const cluster = async () => (await host.status()).cluster;
  const again = () => join(redis, origin, { ...all, disks: host.disks, port: new URL(host.url).port });
  return { ...host, cluster, again, stateFolder: all.state };
}

/** A daemon in a process of its own, which can be killed. */
export async function joinApart(redis, origin, settings = {}) {
  const disk = (await newDisks(1)).map((path) => ({ path, emulate: 'ssd' }));
  const cache = { capacity: '64MiB', segment: '64KiB' };
  const own = { state: scratchFolder(), memory: '64MiB', media: { ffprobe: false }, disk, cache };
  const all = await addressIn(redis, { ...own, ...(origin && { origin: { url: origin.url } }), ...settings });
  const { child } = launch(['serve', '--config', writeToml(all).file]);
  const url = all.cluster.advertise;
  const cluster = async () => JSON.parse(await (await ask(url, '/api/status')).body()).cluster;
  await eventually(async () => expect((await ask(url, '/readyz')).status).toBe(200));
  return { url, child, cluster };
}

/** Resolves once each host sees just these, and what they hold if `titles` has a count for each. */
export async function formed(hosts, titles = undefined) {
  const wanted = hosts
    .map(({ url }, at) => ({ url, ...(titles && { titles: titles[at] }) }))
    .sort((a, b) => (a.url < b.url ? -1 : 1));
  for (const host of hosts) {
    await eventually(async () =>
      expect(await host.cluster()).toMatchObject({ redis: { reachable: true }, hosts: wanted }),
    );
  }
  return hosts;
}

export async function clusterOf(count, redis, origin, settings = {}) {
  return formed(await Promise.all(Array.from({ length: count }, () => join(redis, origin, settings))));
}

/** A title's name to which these hosts, of one weight, have claims in just this order. */
export function nameRanking(hosts, extension = 'avi') {
  const weighted = hosts.map(({ url }) => ({ id: hostIdOf(url), weight: 1 }));
  for (let number = 0; ; number++) {
    const name = `film-${number}.${extension}`;
    if (rank(weighted, name).every((host, at) => host === weighted[at])) return name;
  }
}

/** Follows redirects as a player does. `hops` has the URLs of the hosts that were asked. */
export async function follow(url, path, headers = {}) {
  const hops = [];
  for (let next = new URL(url + path); ;) {
    expect(hops.push(next.origin)).toBeLessThan(10);
    const answer = await ask(next.origin, next.pathname + next.search, { headers });
    if (answer.status !== 307) return { ...answer, hops, url: next.href };
    next = new URL(answer.headers.location);
  }
}
