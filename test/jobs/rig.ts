import { expect, onTestFinished, vi } from 'vitest';
import { realClock } from '../../src/base/clock.js';
import { BullQueue } from '../../src/jobs/bull-queue.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

export function open(Queue, kinds, options = {}) {
  const logged = [];
  const at = (level) => (message) => logged.push(`${level}: ${message}`);
  const log = { debug() {}, info: at('info'), warn: at('warn'), error: at('error') };
  const queue = new Queue({ kinds, clock: realClock, log, ...options });
  onTestFinished(() => queue.stop());
  return { queue, logged };
}

export const openBull = (redis, kinds, name = 'host') => open(BullQueue, kinds, { redisUrl: redis.url, name });

export async function connectedBull(...args) {
  const opened = openBull(...args);
  await eventually(() => expect(opened.logged.join()).toContain('jobs run on Bull'));
  return opened;
}

/** A kind of job that runs until `finish` is called with its payload's name, or it is aborted. */
export function gated(concurrency = 1) {
  const started = [];
  const gates = new Map();
  return {
    concurrency,
    started,
    run: ({ name }, { signal, onProgress }) =>
      new Promise((resolve, reject) => {
        started.push(name);
        gates.set(name, resolve);
        onProgress(0.25);
        signal.addEventListener('abort', () => reject(signal.reason));
      }),
    async finish(name) {
      await eventually(() => expect(started).toContain(name));
      gates.get(name)({ finished: name });
    },
  };
}

export const addNamed = (queue, kind, names) => names.map((name) => queue.add(kind, name, { name }));
