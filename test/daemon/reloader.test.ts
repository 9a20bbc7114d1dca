import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { Reloader } from '../../src/daemon/reloader.js';

function reloading() {
  const clock = new VirtualClock();
  const [reads, applied, remarks] = [[], [], []];
  const reloader = new Reloader({
    clock,
    log: { info() {}, warn() {}, error() {}, configure() {} },
    notifier: { reloading() {}, ready: (_, remark) => remarks.push(remark) },
    rereadConfig: () => new Promise((resolve) => reads.push(resolve)),
  });
  const daemon = { reload: async ({ name, keys = [] }) => (applied.push(name), keys) };
  const answer = (config) => (reads.shift()(config), turn());
  return { clock, reloader, daemon, reads, applied, remarks, answer };
}

test('requests during the start, or during a reload, make one more reload after it', async () => {
  const { reloader, daemon, reads, applied, remarks, answer } = reloading();
  reloader.request();
  reloader.request();
  expect(reads).toHaveLength(0);
  reloader.start(daemon);
  reloader.request();
  reloader.request();
  expect(reads).toHaveLength(1);
  await answer({ name: 'first' });
  await answer({ name: 'second', keys: ['memory'] });
  expect([reads, applied, remarks]).toEqual([[], ['first', 'second'], ['', 'a restart is needed for memory']]);
});

test('a file that does not answer is given up, and one that is read after a stop is not applied', async () => {
  const { clock, reloader, daemon, applied, remarks, answer } = reloading();
  reloader.start(daemon);
  reloader.request();
  clock.advance(30_000);
  await turn();
  expect(remarks).toEqual([expect.stringContaining('the last reload failed: no answer')]);
  await answer({ name: 'late' });
  reloader.request();
  reloader.stop();
  await answer({ name: 'stopped' });
  expect(applied).toEqual([]);
});
