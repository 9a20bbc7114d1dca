import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { estimateCapacity, estimateLoss, loadTitle, startServer, Timeline } from '../../src/index.js';
import { rondoHere as rondo } from '../support/cli.js';
import { libraryOf } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const DRAMA = fileURLToPath(new URL('../../fixtures/traces/drama.trace', import.meta.url));
const STEADY = { timeline: Timeline.constant(1e8, 1e6) };

test('the estimator agrees with rondo capacity', async () => {
  const { stdout } = await rondo('capacity', DRAMA, '--mean-rate', '5Mbit', '--no-work-ahead', '--json');
  const [{ streams, limitedBy }] = JSON.parse(stdout);
  const title = await loadTitle(DRAMA, { meanBytesPerSecond: 625_000 });
  expect(estimateCapacity([title], { workAhead: false })).toMatchObject({ streams, limitedBy });
});

test('the loss on a link is close to the exact binomial figure', () => {
  // Each round has 1 MB or nothing, equally often, and the link carries 70 MB of 100 such streams.
  const timeline = Timeline.ofFrames(
    Array.from({ length: 1000 }, (_, index) => 1e6 * (index % 2)),
    4,
  );
  let exact = 0;
  for (let busy = 0, chance = 2 ** -100; busy <= 100; chance *= (100 - busy) / ++busy) {
    exact += (chance * Math.max(0, busy - 70)) / 50;
  }
  const ratio = estimateLoss(timeline, 100, 4 * 70e6) / exact;
  expect([ratio > 1, ratio < 1.5]).toEqual([true, true]);
});

test.each([
  [() => estimateCapacity([]), 'one title or more'],
  [() => estimateCapacity([STEADY], { disks: 3, width: 2 }), 'not a multiple'],
  [() => estimateCapacity([STEADY], { model: 'floppy' }), 'is no disk model'],
  [() => estimateCapacity([STEADY], { roundMs: 1 }), 'scheduler.round'],
  [() => estimateCapacity([{ timeline: Timeline.ofFrames([0, 0], 1) }]), 'mean rate is 0'],
  [() => estimateLoss(STEADY.timeline, 1.5, 1e6), 'streams is 1.5'],
  [() => estimateLoss(STEADY.timeline, 1, NaN), 'bytesPerSecond is NaN'],
])('a bad argument is named: %#', (call, cause) => {
  expect(call).toThrow(cause);
});

test('a server starts from settings, refuses bad ones, and stops', async () => {
  const library = [{ path: libraryOf({ 'a.txt': 'a' }), model: 'ssd' }];
  const settings = { listen: '127.0.0.1:0', state: scratchFolder(), memory: '16MiB', library };
  const server = await startServer(settings);
  onTestFinished(server.stop);
  await expect(server.reload({ ...settings, memory: 'lots' })).rejects.toThrow('settings: memory');
  expect(await server.reload({ ...settings, memory: '32MiB' })).toEqual(['memory']);
  expect(await (await fetch(`${server.url}/media/a.txt`)).text()).toBe('a');
  await server.stop();
  await expect(fetch(server.url)).rejects.toThrow();
});
