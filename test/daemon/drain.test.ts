import { expect, test } from 'vitest';
import { Progress } from '../../src/daemon/progress.js';
import { eventually } from '../support/daemon.js';
import { FILM, serveSite } from '../support/site.js';

test('a drain refuses newcomers, lets a viewer seek, and ends with the last response', async () => {
  const { open, get, statusOf, drain, isReady, summary } = await serveSite({ stop: { drain: '1h' } });
  const viewer = await open(`${FILM}?viewer=a`);
  expect([isReady(), summary()]).toEqual([true, '1 viewer, 1 disk']);
  let isDrained = false;
  const drained = drain().then(() => (isDrained = true));
  const newcomer = await get(`${FILM}?viewer=b`);
  expect([newcomer.status, JSON.parse(newcomer.body).error]).toEqual([503, expect.stringContaining('is stopping')]);
  expect([isReady(), await statusOf('/readyz'), await statusOf('/healthz')]).toEqual([false, 503, 200]);
  const seek = await open(`${FILM}?viewer=a`, { range: 'bytes=50000000-69999999' });
  viewer.hangUp();
  expect([seek.status, await statusOf('/media/a.vtt'), isDrained]).toEqual([206, 200, false]);
  expect((await seek.body()).length).toBe(20e6);
  await drained;
});

test('a drain gives up on a viewer after stop.drain', async () => {
  const { open, drain, status, reload } = await serveSite({ stop: { drain: '1h' } });
  await open(FILM);
  await reload({ stop: { drain: '100ms' } });
  await drain();
  expect((await status()).viewers.connected).toBe(1);
});

test('a scheduler is stalled only if it makes no round for a waiting viewer, on a disk that answers', async () => {
  const { open, drives } = await serveSite();
  const [{ scheduler }] = drives.all;
  let nowMs = 0;
  const progress = new Progress({ now: () => nowMs }, [scheduler]);
  const isMadeOverAMinute = () => [progress.isMade(), ((nowMs += 60_000), progress.isMade())];
  expect(isMadeOverAMinute()).toEqual([true, true]);
  await open(`${FILM}?viewer=paused`);
  await eventually(() => expect(isMadeOverAMinute()).toEqual([true, true]));

  scheduler.stop();
  open(`${FILM}?viewer=waiting`, { range: 'bytes=500000000-' }).catch(() => undefined);
  await eventually(() => expect(isMadeOverAMinute()[1]).toBe(false));
  scheduler.meter.rounds++;
  expect(isMadeOverAMinute()).toEqual([true, false]);
  scheduler.watchdog.condition = 'hung';
  expect(isMadeOverAMinute()).toEqual([true, true]);
});
