import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newDisks, serveArray } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { FILM, serveFilm } from '../support/full-server.js';
import { startOrigin } from '../support/origin.js';
import { KIB, MIB, serveProxy } from '../support/proxy.js';

const CLIP = readFileSync(new URL('../../fixtures/clips/sample.mp4', import.meta.url));

test.each([
  ['network', { network: { link: '70Mbit' } }, /^The link had 60 Mbit\/s of 70 Mbit\/s booked/],
  ['disk', { model: { rate: '12MB/s', sweep: '1ms', position: '1ms' } }, /had \d viewers, with .* booked/],
  ['memory', { memory: '32MiB' }, /of 32 MiB of buffer memory was promised/],
])('headroom is the number that is then admitted, and a refusal for %s says why', async (resource, settings, why) => {
  const { fill, json, status } = await serveFilm(settings);
  const { headroom } = (await status()).disks[0];
  expect(headroom).toEqual({ viewers: (await fill()).length, limitedBy: resource });
  const overview = await json('/api/overview');
  expect(overview.status.disks[0].headroom.viewers).toBe(0);
  expect(overview.viewers).toHaveLength(headroom.viewers);
  expect(overview.refusals).toMatchObject([{ resource, title: 'film.avi', client: '127.0.0.1' }]);
  expect(overview.refusals[0].reason).toMatch(why);
  expect(overview.refusals[0].reason).toContain('The title needs 20 Mbit/s');
});

test("a viewer past its address's share is counted and explained, and only the latest refusals are kept", async () => {
  const { get, json } = await serveFilm({
    http: { trusted_proxies: ['127.0.0.1'] },
    limits: { viewers_per_address: 1 },
  });
  const ask = (player) => get(FILM, { 'x-forwarded-for': '192.0.2.1', 'user-agent': player, range: 'bytes=0-99999' });
  expect((await ask('first')).status).toBe(206);
  for (let i = 0; i < 55; i++) expect((await ask(`player ${i}`)).status).toBe(429);
  const { status, refusals } = await json('/api/overview');
  expect([status.viewers.refused, refusals.length]).toEqual([{ disk: 0, network: 0, memory: 0, address: 55 }, 50]);
  expect(refusals[0]).toMatchObject({ client: '192.0.2.1', reason: expect.stringContaining('[limits]') });
});

test("a title's curve adds up to its size, and its copies are named", async () => {
  const { add, call } = await serveArray(await newDisks(2), { placement: { copies: 2 } });
  await add('a b/clip.mp4', CLIP);
  const { curve, places } = (await call('GET', 'title?path=a%20b/clip.mp4')).body;
  const bytes = curve.bytesPerSecond.reduce((sum, rate) => sum + (rate * curve.stepMs) / 1000, 0);
  expect(bytes / CLIP.length).toBeCloseTo(1, 1);
  expect(places).toMatchObject(Array(2).fill({ kind: 'added', state: 'good' }));
  expect(new Set(places.flatMap(({ disks }) => disks)).size).toBe(2);
  expect([(await call('GET', 'title?path=no.mp4')).status, (await call('GET', 'title')).status]).toEqual([404, 400]);
});

test('cached titles are listed when asked for, with the part that is held', async () => {
  const { call, range } = await serveProxy(await startOrigin({ 'é 1.bin': noise(MIB) }));
  await range('%C3%A9%201.bin', 0, 64 * KIB);
  await eventually(async () =>
    expect((await call('GET', 'titles?cached=true&search=E')).body.titles).toMatchObject([{ path: 'é 1.bin' }]),
  );
  expect((await call('GET', 'titles')).body.titles).toEqual([]);
  const { cachedRanges, cachedBytes } = (await call('GET', 'title?path=%C3%A9%201.bin')).body;
  expect(cachedRanges).toEqual([[0, cachedBytes]]);
});

test('the title list names the parameter that it refuses', async () => {
  const { get } = await serveFilm();
  for (const query of ['limit=0', 'limit=1001', 'limit=x', 'cached=1', `search=${'a'.repeat(201)}`]) {
    const { status, body } = await get(`/api/titles?${query}`);
    expect([status, JSON.parse(body).error.split(' ')[0]]).toEqual([400, query.split('=')[0]]);
  }
});
