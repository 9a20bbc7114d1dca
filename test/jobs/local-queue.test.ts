import { expect, test, vi } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { QueueFullError } from '../../src/jobs/job-queue.js';
import { ENDED_JOBS_KEPT, WAITING_JOBS_MAX } from '../../src/jobs/job-runner.js';
import { LocalQueue } from '../../src/jobs/local-queue.js';

function queueOf(run) {
  const clock = new VirtualClock();
  const log = { debug() {}, warn: vi.fn() };
  return { clock, log, queue: new LocalQueue({ kinds: { copy: { concurrency: 8, run } }, clock, log }) };
}

test('backs off between attempts, and gives up after the fifth', async () => {
  const startsMs = [];
  const { clock, log, queue } = queueOf(async () => {
    throw new Error(`fault ${startsMs.push(clock.now())}`);
  });
  const job = queue.add('copy', 'a', {});
  await clock.settle(job.ended);
  expect(startsMs).toEqual([0, 1000, 4000, 13_000, 40_000]);
  expect(job).toMatchObject({ state: 'failed', attempts: 5, error: 'fault 5' });
  expect(log.warn).toHaveBeenCalledOnce();
});

test('refuses a new job at its limit, but still returns one that waits', async () => {
  const { queue } = queueOf(async () => undefined);
  for (let index = 0; index < WAITING_JOBS_MAX; index++) queue.add('copy', String(index), {});
  expect(() => queue.add('copy', 'more', {})).toThrow(QueueFullError);
  expect(queue.add('copy', '7', {}).key).toBe('7');
  await queue.stop();
});

test('forgets the oldest jobs that have ended, and needs no timer', async () => {
  const { clock, queue } = queueOf(async () => undefined);
  const after = vi.spyOn(clock, 'after');
  const jobs = Array.from({ length: ENDED_JOBS_KEPT + 1 }, (_, index) => queue.add('copy', String(index), {}));
  await jobs.at(-1).ended;
  expect(queue.get(jobs[0].id)).toBeUndefined();
  expect(queue.list(Infinity)).toHaveLength(ENDED_JOBS_KEPT);
  expect(queue.counts().done).toBe(jobs.length);
  expect(after).not.toHaveBeenCalled();
});

test('stops without a handler that ignores its signal', async () => {
  const { clock, log, queue } = queueOf(() => new Promise(() => undefined));
  const job = queue.add('copy', 'a', {});
  await new Promise(setImmediate);
  await clock.settle(Promise.all([queue.stop(), job.ended]));
  expect(clock.now()).toBe(2000);
  expect(log.warn).toHaveBeenCalledOnce();
});
