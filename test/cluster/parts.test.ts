import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { covers, describeRuns, holdingName } from '../../src/cluster/directory/holdings.js';
import { Member } from '../../src/cluster/directory/member.js';
import { Stocktake } from '../../src/cluster/directory/stocktake.js';
import { Heat } from '../../src/cluster/heat.js';
import { readCall, writeCall } from '../../src/cluster/peers/call.js';
import { ClusterUpstream } from '../../src/cluster/peers/cluster-upstream.js';
import { Vigil } from '../../src/cluster/peers/vigil.js';
import { PurgeLog, PURGES_MAX } from '../../src/cluster/purge-log.js';
import { rank } from '../../src/cluster/rendezvous.js';
import { betterHostsFor, sourcesFor } from '../../src/cluster/routing.js';
import { inWindow, msUntilOpen, parseWindow } from '../../src/jobs/window.js';

const hostsOf = (...weights) => weights.map((weight, at) => ({ id: `host-${at}`, weight, roomBytesPerSecond: at }));

test('homes follow the weights, and a new host takes only its own share', () => {
  const hosts = hostsOf(1, 2, 3, 4);
  const counts = new Map(hosts.map((host) => [host, 0]));
  for (let number = 0; number < 10_000; number++) {
    const [before, after] = [hosts.slice(0, 3), hosts].map((some) => rank(some, `film-${number}.mkv`));
    expect(
      after
        .filter((host) => host !== hosts[3])
        .map(({ id }) => id)
        .join(),
    ).toBe(before.map(({ id }) => id).join());
    counts.set(after[0], counts.get(after[0]) + 1);
  }
  for (const [{ weight }, count] of counts) expect(Math.abs(count / 10_000 - weight / 10)).toBeLessThan(0.015);
});

test('every release ranks hosts, and names holdings, alike', () => {
  expect(
    rank(hostsOf(1, 1, 1, 1, 1), 'film.mkv')
      .map(({ id }) => id.at(-1))
      .join(''),
  ).toMatchInlineSnapshot(`"40231"`);
  expect(holdingName('cached', 'film.mkv')).toMatchInlineSnapshot(`"NXnDRAdkQH7R"`);
  const holding = describeRuns([
    [0, 100],
    [4096, 8192],
  ]);
  expect(holding).toBe('0-2s,35s-6bk');
  expect([0, 99, 100, 4096, 8192].map((offset) => covers(holding, offset))).toEqual([true, true, false, true, false]);
});

test('a miss goes to holders, the home, the parent and the origin, in that order', () => {
  const [home, holder, self] = rank(hostsOf(1, 1, 1), 'a');
  const view = { self, others: [home, holder], holds: (host, _, offset) => host === holder && offset < 10 };
  const levels = (...args) => sourcesFor(...args).map(({ level }) => level);
  expect(levels(view, 'a', 0, true)).toEqual(['sibling', 'home', 'parent', 'origin']);
  expect(levels(view, 'a', 10, false)).toEqual(['home', 'origin']);
  expect(levels({ ...view, self: home, others: [self, holder] }, 'a', 0, false)).toEqual(['sibling', 'origin']);
  expect([false, true].map((isHot) => betterHostsFor(view, 'a', 0, isHot))).toEqual([[holder, home], []]);
});

test('a title is hot while enough of its viewings are recent', () => {
  const heat = new Heat({ viewings: 2, withinMs: 100 });
  heat.note('a', 0);
  expect(heat.isHot('a', 0)).toBe(false);
  heat.note('a', 60);
  expect([heat.isHot('a', 100), heat.isHot('a', 101), heat.isHot('b', 0)]).toEqual([true, false, false]);
});

test("another host's view comes out equal to the stock, whichever batches it misses", async () => {
  const step = fc.record({ name: fc.nat(20), holding: fc.constantFrom('*', '0-1', undefined), isMissed: fc.boolean() });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 40 }), async (steps) => {
    const stock = new Map();
    const stored = new Map();
    const stocktake = new Stocktake({
      all: () => [...stock].map((item) => ['cached', ...item]).values(),
      inUse: () => [],
    });
    const member = new Member('a', { epoch: 'e', serial: 0 });
    let reloaded;
    for (const { name, holding, isMissed } of [...steps, { name: 99, holding: '*', isMissed: false }]) {
      if (holding) stock.set(String(name), holding);
      else stock.delete(String(name));
      const changes = stocktake.nextChanges();
      for (const change of Object.entries(changes)) stored.set(...change);
      member.presence.serial++;
      if (isMissed) continue;
      member.apply('e', member.presence.serial, changes);
      if (member.isBehind) reloaded = member.reload([...stored]);
    }
    await reloaded;
    expect(member.holdings).toEqual(
      new Map([...stock].map(([name, holding]) => [holdingName('cached', name), holding])),
    );
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

test('what a host held is known until it has published all of it again to an emptied Redis', async () => {
  const member = new Member('a', { epoch: 'old', serial: 1, titles: 3 });
  const held = () => ['x', 'y', 'z'].filter((name) => member.holdingOf(name));
  await member.reload(Object.entries({ x: '*', y: '*', z: '*' }));
  member.presence = { epoch: 'new', serial: 1, titles: 2 };
  await member.reload([['x', '*']]);
  expect(held()).toEqual(['x', 'y', 'z']);
  member.apply('new', 2, { y: '*' });
  expect(held()).toEqual(['x', 'y']);
});

test('a slow host is waited for, and a frozen one is given up in two seconds and left alone until it answers', async () => {
  const clock = new VirtualClock();
  const pass = async (ms) => {
    for (let at = 0; at < ms; at += 250) await new Promise((done) => setImmediate(done, clock.advance(250)));
  };
  let probed = Promise.resolve(true);
  let thaw;
  const vigil = new Vigil(clock, () => probed);
  const giveUp = vi.fn();
  void vigil.over(new Promise(() => undefined), giveUp);
  await pass(10_000);
  probed = new Promise((resolve) => (thaw = resolve));
  await pass(1750);
  expect([giveUp.mock.calls.length, vigil.isFrozen]).toEqual([0, false]);
  await pass(250);
  expect([giveUp.mock.calls.length, vigil.isFrozen]).toEqual([1, true]);
  thaw(true);
  await pass(250);
  expect(vigil.isFrozen).toBe(false);
});

test('a purge holds back the titles that it covers until it is done, and voids an answer that it overtakes', async () => {
  const name = { key: 'a', path: 'a', target: 'a' };
  let finish;
  const purges = new PurgeLog({ carryOut: () => new Promise((done) => (finish = done)), save: async () => undefined });
  const ask = async ({ purge }) => {
    purges.adopt({ id: 'p', atMs: Date.now(), name: 'a', isPrefix: false });
    return { status: 304, headers: { etag: purge ? 'new' : 'purged' }, discard() {} };
  };
  const [self] = hostsOf(1);
  const hosts = { self, parent: { ask }, view: () => ({ self, others: [] }) };
  const upstream = new ClusterUpstream({ hosts, purges, nameOf: () => name, isListed: () => false });
  const answer = await upstream.ask({ key: 'a', method: 'GET', headers: { range: 'bytes=0-9' } });
  expect(answer.headers.etag).toBe('new');

  const settled = [];
  const waits = ['a', 'b'].map((key) => purges.settledFor({ key, path: key }).then(() => settled.push(key)));
  await new Promise(setImmediate);
  expect(settled).toEqual(['b']);
  finish();
  await Promise.all(waits);
});

test('a host that has missed more purges than the log keeps purges everything', async () => {
  const purged = [];
  const titles = ['news/a', 'film?v=1', 'other'].map((key) => ({ key, path: key }));
  const carryOut = async (matches) => purged.push(titles.filter(matches).map(({ key }) => key));
  const log = new PurgeLog({ carryOut, save: async () => undefined });
  const merge = (purges) =>
    log.merge(
      purges,
      purges.map(({ id }) => id),
    );
  const first = [
    { id: 'a', atMs: 1, name: 'news/', isPrefix: true },
    { id: 'b', atMs: 2, name: 'film', isPrefix: false },
  ];
  merge(first);
  expect(merge([])).toEqual({ added: first.toReversed(), removedIds: [] });
  merge(Array.from({ length: PURGES_MAX }, (_, at) => ({ id: `${at}`, atMs: 3 + at, name: 'x', isPrefix: false })));
  expect(merge(first).removedIds).toEqual(['a', 'b']);
  await log.settled();
  expect(purged).toEqual([
    ['news/a', 'film?v=1'],
    ['news/a', 'film?v=1', 'other'],
  ]);
});

test('a call is believed only with its seal, and only for a while', (context) => {
  context.onTestFinished(() => void vi.useRealTimers());
  const call = { verb: 'load', path: 'é\n' };
  const header = writeCall('a', call, 'key');
  expect(readCall(header, 'key')).toMatchObject({ from: 'a', call });
  for (const bad of [header.slice(1), `${header}x`, undefined]) expect(readCall(bad, 'key')).toContain('not sealed');
  vi.setSystemTime(Date.now() + 301_000);
  expect(readCall(header, 'key')).toContain('clocks');
});

test('a window may span midnight, and a job that outlasts it is postponed', async (context) => {
  context.onTestFinished(() => void vi.useRealTimers());
  const at = (hour, minute) => new Date(2026, 0, 15, hour, minute);
  const waits = [at(22, 0), at(23, 30), at(5, 59), at(6, 0)].map((now) =>
    msUntilOpen(parseWindow('23:30 - 6:00'), now),
  );
  expect(waits.map((ms) => ms / 60_000)).toEqual([90, 0, 0, 1050]);
  for (const bad of ['', '1-6', '01:00', '25:00-01:00', '01:00-01:00', '1:00-2:00-3:00'])
    expect(() => parseWindow(bad)).toThrow('01:00-06:00');

  const clock = new VirtualClock();
  vi.setSystemTime(at(5, 59));
  const work = ({ signal }) =>
    new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  const running = inWindow(clock, '01:00-06:00', { signal: new AbortController().signal }, work);
  vi.setSystemTime(at(6, 0));
  clock.advance(1000);
  await expect(running).rejects.toMatchObject({ message: 'it waits for 01:00-06:00', delayMs: 600_000 });
});
