import { expect, test } from 'vitest';
import { eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { firstByteOf, KIB, MIB, serveProxy } from '../support/proxy.js';

// At the fallback rate of 1 Mbit/s it plays for 200 s. Its first half is more than the sockets between can hold.
const film = noise(24 * MIB);
const HALF = film.length / 2;
const settings = { media: { ffprobe: false, fallback_rate: '1Mbit' } };

test('an origin that has slowed to half the rate is fetched from at once, and no more when the viewer leaves', async () => {
  const origin = await startOrigin({ 'film.mp4': film });
  const proxy = await serveProxy(origin, settings);
  await proxy.load('film.mp4', HALF);
  origin.options.bytesPerSecond = 62_500;
  const [before, asked] = [origin.bytesSent, origin.requests.length];

  const viewer = await proxy.open('/media/film.mp4');
  // One segment measures the origin. Any more is prefetching.
  await eventually(() => expect(origin.bytesSent - before).toBeGreaterThan(80 * KIB));
  expect((await proxy.state()).sentBytes).toBeLessThan(HALF);
  expect(firstByteOf(origin.requests[asked].headers)).toBe(HALF);

  viewer.hangUp();
  await eventually(async () => expect([origin.open, (await proxy.state()).origin.fetches]).toEqual([0, 0]));
  // The fetch that was under way had asked for 8 s of the origin's time.
  expect(origin.bytesSent - before).toBeLessThan(320 * KIB);
});

test('a fast origin is only measured while the viewer is far from the gap', async () => {
  const origin = await startOrigin({ 'film.mp4': film });
  const proxy = await serveProxy(origin, { ...settings, cache: { segment: '1MiB' } });
  await proxy.load('film.mp4', HALF);
  const before = origin.bytesSent;
  const viewer = await proxy.open('/media/film.mp4');
  await eventually(() => expect([origin.bytesSent - before, origin.open]).toEqual([MIB, 0]));
  expect((await viewer.body()).equals(film)).toBe(true);
  expect(origin.bytesSent - before).toBe(HALF);
});
