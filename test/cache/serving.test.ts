import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newDisks } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { firstByteOf, holdFrom, KIB, MIB, serveProxy, watch } from '../support/proxy.js';

const film = noise(3 * MIB + 123);

test('a title leaves the origin once, and is still cached after a restart with the origin down', async () => {
  const origin = await startOrigin({ 'a b/é.mp4': film });
  const proxy = await serveProxy(origin);
  const url = '/media/a%20b/%C3%A9.mp4';
  const first = await proxy.get(url);
  expect(first.headers).toMatchObject({ 'cache-status': 'Rondo; fwd=miss', 'content-type': 'video/mp4' });
  expect(first.body.equals(film)).toBe(true);
  const second = await proxy.get(url);
  expect(second.headers).toMatchObject({ 'cache-status': 'Rondo; hit', etag: first.headers.etag });
  expect(second.body.equals(film)).toBe(true);
  expect(origin.bytesSent).toBe(film.length);

  await proxy.stop();
  await origin.down();
  const again = await serveProxy(origin, { disks: proxy.disks });
  expect((await again.get(url)).body.equals(film)).toBe(true);
});

test('a jump fetches nothing before it, and a partly cached range comes as one', async () => {
  const origin = await startOrigin({ 'film.bin': film });
  const proxy = await serveProxy(origin);
  expect((await proxy.range('film.bin', 2 * MIB, 2 * MIB + 128 * KIB)).status).toBe(206);
  expect(origin.bytesSent).toBe(128 * KIB);
  await proxy.written(128 * KIB);
  const whole = await proxy.get('/media/film.bin');
  expect(whole.headers['cache-status']).toBe('Rondo; fwd=partial');
  expect(whole.body.equals(film)).toBe(true);
  expect(origin.bytesSent).toBe(film.length);
});

test("the timeline comes from the container's index", async () => {
  const clip = readFileSync(new URL('../../fixtures/clips/sample.mp4', import.meta.url));
  const origin = await startOrigin({ 'clip.mp4': clip }, { bytesPerSecond: clip.length });
  const proxy = await serveProxy(origin, { media: { fallback_rate: '400Mbit' } });
  const answer = await proxy.open('/media/clip.mp4');
  const { network } = await proxy.status();
  expect(network.reservedBytesPerSecond).toBeGreaterThan(clip.length / 120);
  expect(network.reservedBytesPerSecond).toBeLessThan(clip.length);
  expect((await answer.body()).equals(clip)).toBe(true);
});

test('a jump does not wait for a viewer who is held up before it', async () => {
  const origin = await startOrigin({ 'film.mp4': film });
  const proxy = await serveProxy(origin);
  await proxy.load('film.mp4', MIB);
  origin.options.intercept = ({ headers }) => firstByteOf(headers) < 2 * MIB;
  const held = watch(await proxy.open('/media/film.mp4?viewer=a'));
  await eventually(() => expect(held.bytes().length).toBe(MIB));
  await proxy.expectBody('film.mp4?viewer=b', film.subarray(2 * MIB + 7), { range: `bytes=${2 * MIB + 7}-` });
  expect(held.bytes().length).toBe(MIB);
});

test('simultaneous requests share one fetch, and a later one gets what has arrived at once', async () => {
  const origin = await startOrigin({ 'film.mp4': film });
  // The policy cannot keep it, so only the sharing spares the origin.
  const proxy = await serveProxy(origin, { cache: { policy: 'lru', capacity: '1MiB' } });
  const release = holdFrom(origin, MIB);
  const open = async (id) => watch(await proxy.open(`/media/film.mp4?viewer=${id}`));
  const early = await Promise.all([1, 2, 3, 4, 5].map(open));
  await eventually(() => expect(early[0].bytes().length).toBeGreaterThanOrEqual(MIB));
  const late = await open(6);
  await eventually(() => expect(late.bytes().length).toBe(origin.bytesSent));
  expect(origin.bytesSent).toBeLessThan(film.length);
  release();
  for (const viewer of [...early, late]) {
    await viewer.ended;
    expect(viewer.bytes().equals(film)).toBe(true);
  }
  expect(origin.bytesSent).toBe(film.length);
});

test.for([
  { policy: 'rondo', width: 1 },
  { policy: 'segment-lru', width: 3 },
])('random ranges are right under $policy at width $width, with aborts and eviction', async ({ policy, width }) => {
  const files = Object.fromEntries(
    ['a.mp4', 'b.bin', 'c.mkv', 'd.mp4', 'e.mp4'].map((name, i) => [name, noise((i + 1) * 700_001, i + 1)]),
  );
  const origin = await startOrigin(files);
  const proxy = await serveProxy(origin, {
    disks: await newDisks(width),
    placement: { width },
    memory: '16MiB',
    viewers: { resume: '100ms' },
    media: { fallback_rate: '500kbit' },
    cache: { policy, capacity: '4MiB', memory_share: 0.1 },
  });
  const share = fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }).map((x) => (x * 1e9) % 1);
  const request = fc.record({ name: fc.constantFrom(...Object.keys(files)), a: fc.nat(), b: fc.nat(), leaves: share });
  for (const batch of fc.sample(fc.array(request, { minLength: 1, maxLength: 4 }), { seed: 5, numRuns: 16 })) {
    await Promise.all(
      batch.map(async ({ name, a, b, leaves }) => {
        const [from, last] = [a, b].map((n) => n % files[name].length).sort((x, y) => x - y);
        const answer = await proxy.open(`/media/${name}`, { range: `bytes=${from}-${last}` });
        expect(answer.status).toBe(206);
        if (leaves > 0.8) return answer.hangUp();
        expect((await answer.body()).equals(files[name].subarray(from, last + 1))).toBe(true);
      }),
    );
    expect((await proxy.state()).usedBytes).toBeLessThanOrEqual(4 * MIB);
  }
  expect((await proxy.state()).evictedBytes).toBeGreaterThan(0);
  expect(proxy.logged.filter((line) => line.startsWith('error'))).toEqual([]);
});
