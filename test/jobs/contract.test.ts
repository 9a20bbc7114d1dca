import { describe, expect, test } from 'vitest';
import { RefusedChange } from '../../src/base/refused-change.js';
import { FinalJobError } from '../../src/jobs/job-queue.js';
import { LocalQueue } from '../../src/jobs/local-queue.js';
import { startRedis } from '../support/redis.js';
import { addNamed, connectedBull, eventually, gated, open } from './rig.js';

describe.each([
  ['in process', async (_, kinds) => open(LocalQueue, kinds)],
  ['on Bull', async (context, kinds) => connectedBull(await startRedis(context), kinds)],
])('a queue %s', (_, openQueue) => {
  test('shows a job as it waits, runs and ends', async (context) => {
    const copy = gated();
    const { queue } = await openQueue(context, { copy });
    const [job] = addNamed(queue, 'copy', ['a']);
    expect(job).toMatchObject({ kind: 'copy', key: 'a', state: 'waiting', attempts: 0 });
    expect(encodeURIComponent(job.id)).toBe(job.id);
    await eventually(() => expect(job).toMatchObject({ state: 'running', progress: 0.25 }));
    await copy.finish('a');
    await job.ended;
    expect(queue.get(job.id)).toMatchObject({ state: 'done', progress: 1, attempts: 1, result: { finished: 'a' } });
    expect(queue.get('other')).toBeUndefined();
  });

  test('has one unfinished job for a kind and key', async (context) => {
    const copy = gated();
    const { queue } = await openQueue(context, { copy, scrub: gated() });
    const [first, second] = addNamed(queue, 'copy', ['a', 'a']);
    expect(second).toBe(first);
    expect(queue.add('scrub', 'a', {})).not.toBe(first);
    await copy.finish('a');
    await first.ended;
    expect(addNamed(queue, 'copy', ['a'])[0].id).not.toBe(first.id);
    await eventually(() => expect(copy.started).toEqual(['a', 'a']));
  });

  test('keeps order and concurrency within a kind, and no kind waits for another', async (context) => {
    const [copy, scrub] = [gated(2), gated()];
    const { queue } = await openQueue(context, { copy, scrub });
    addNamed(queue, 'copy', ['a', 'b', 'c', 'd']);
    const [last] = addNamed(queue, 'scrub', ['s']);
    await scrub.finish('s');
    await last.ended;
    await copy.finish('a');
    await eventually(() => expect(copy.started.toSorted()).toEqual(['a', 'b', 'c']));
    expect(queue.counts()).toEqual({ running: 2, waiting: 1, done: 2, failed: 0 });
    expect(queue.list(4).map(({ key }) => key)).toEqual(['b', 'c', 'd', 'a']);
  });

  test('tries again after a failure, and runs others meanwhile', async (context) => {
    let hasOtherRun = false;
    const run = async ({ name }) => {
      hasOtherRun ||= name === 'other';
      if (!hasOtherRun) throw new Error('not yet');
    };
    const { queue } = await openQueue(context, { copy: { concurrency: 1, run } });
    const [job] = addNamed(queue, 'copy', ['flaky', 'other']);
    await job.ended;
    expect(job).toMatchObject({ state: 'done', error: 'not yet' });
    expect(job.attempts).toBeGreaterThan(1);
  });

  test('does not try again when that cannot help', async (context) => {
    const errors = { final: new FinalJobError('gone'), refused: new RefusedChange('no-space', 'full') };
    const run = ({ name }) => {
      throw errors[name];
    };
    const { queue } = await openQueue(context, { copy: { concurrency: 1, run } });
    const jobs = addNamed(queue, 'copy', ['final', 'refused']);
    await Promise.all(jobs.map(({ ended }) => ended));
    expect(jobs).toMatchObject(['gone', 'full'].map((error) => ({ state: 'failed', attempts: 1, error })));
    expect(jobs.map(({ refusal }) => refusal)).toEqual([undefined, 'no-space']);
  });

  test('runs each of many jobs once', async (context) => {
    const ran = [];
    const run = async ({ name }) => void ran.push(name);
    const { queue } = await openQueue(context, { copy: { concurrency: 3, run } });
    const names = Array.from({ length: 700 }, (_, index) => `title ${index}`);
    await Promise.all(addNamed(queue, 'copy', names).map(({ ended }) => ended));
    expect(ran.toSorted()).toEqual(names.toSorted());
  });

  test('aborts on stop, and starts nothing more', async (context) => {
    const copy = gated();
    const { queue } = await openQueue(context, { copy });
    const jobs = addNamed(queue, 'copy', ['a', 'b']);
    await eventually(() => expect(copy.started).toEqual(['a']));
    await queue.stop();
    jobs.push(...addNamed(queue, 'copy', ['late']));
    await Promise.all(jobs.map(({ ended }) => ended));
    expect(jobs.map(({ state }) => state)).toEqual(['waiting', 'waiting', 'waiting']);
    expect(copy.started).toEqual(['a']);
  });
});
