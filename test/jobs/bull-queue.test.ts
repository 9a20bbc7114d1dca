import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { parseRedisUrl } from '../../src/jobs/redis-address.js';
import { startRedis } from '../support/redis.js';
import { addNamed, connectedBull, eventually, gated, openBull } from './rig.js';

const idsIn = async (redis) =>
  (await redis.ask('KEYS *')).flatMap((key) => /:([\da-f]{16})$/.exec(key)?.[1] ?? []).sort();
const holds = (redis, jobs) =>
  eventually(async () => expect(await idsIn(redis)).toEqual(jobs.map(({ id }) => id).sort()));
const hasNoClient = (redis) => eventually(async () => expect(await redis.ask('CLIENT LIST')).toHaveLength(1));

test('jobs that a stop interrupts go on after a restart, on their own host only', async (context) => {
  const redis = await startRedis(context);
  const before = gated();
  const first = await connectedBull(redis, { copy: before });
  const [done, running] = addNamed(first.queue, 'copy', ['done', 'running']);
  await before.finish('done');
  await eventually(() => expect([done.state, running.state]).toEqual(['done', 'running']));
  addNamed(first.queue, 'copy', ['just added']);
  await first.queue.stop();
  await hasNoClient(redis);

  expect((await connectedBull(redis, { copy: gated() }, 'other')).queue.list(9)).toEqual([]);
  const copy = gated();
  const { queue } = await connectedBull(redis, { copy });
  expect(queue.get(running.id).key).toBe('running');
  await copy.finish('running');
  await copy.finish('just added');
  await holds(redis, []);
  expect(copy.started).toEqual(['running', 'just added']);
});

test('a job that a killed process had locked runs again, and once if it is asked for again', async (context) => {
  const redis = await startRedis(context);
  const script = `
    const Bull = require(process.argv[1]);
    const queue = new Bull('host:copy', process.argv[2], { prefix: 'rondo:jobs', settings: { lockDuration: 1e6 } });
    for (const name of ['a', 'b']) {
      queue.add({ key: name, payload: { name } }, { jobId: name.repeat(16), removeOnComplete: true });
    }
    queue.process(() => process.kill(process.pid, 'SIGKILL'));`;
  const child = spawn(process.execPath, ['-e', script, createRequire(import.meta.url).resolve('bull'), redis.url]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'exit');
  expect(await redis.ask('KEYS *:lock')).toHaveLength(1);

  const copy = gated(2);
  const { queue } = openBull(redis, { copy });
  addNamed(queue, 'copy', ['b']);
  await copy.finish('a');
  await copy.finish('b');
  await holds(redis, []);
  expect(copy.started).toEqual(['b', 'a']);
});

test('jobs run while Redis is absent, and those that are left are stored when it comes', async (context) => {
  const redis = await startRedis(context);
  await redis.kill();
  const copy = gated();
  const { queue, logged } = openBull(redis, { copy, scrub: gated() });
  const [a, ...rest] = addNamed(queue, 'copy', ['a', 'b', 'c']);
  await copy.finish('a');
  await a.ended;
  await eventually(() => expect(logged).toHaveLength(1));
  await redis.start();
  await holds(redis, rest);
  expect(logged).toEqual([expect.stringMatching(/^warn.*ECONNREFUSED/), expect.stringMatching(/^info/)]);
});

test.for([
  ['is killed, and comes back empty', (redis) => redis.kill(), (redis) => redis.start()],
  ['freezes, and thaws', (redis) => redis.freeze(), (redis) => redis.thaw()],
  ['is emptied', (redis) => redis.ask('FLUSHALL'), () => undefined],
])('every job runs once when Redis %s', async ([, fail, mend], context) => {
  const redis = await startRedis(context);
  const copy = gated();
  const { queue, logged } = await connectedBull(redis, { copy });
  const jobs = addNamed(queue, 'copy', ['a', 'b']);
  await holds(redis, jobs);
  await eventually(() => expect(copy.started).toEqual(['a']));
  await fail(redis);
  jobs.push(...addNamed(queue, 'copy', ['c', 'd']));
  await eventually(() => expect(logged[1]).toMatch(/^warn: cannot use Redis/));
  for (const name of ['a', 'b']) await copy.finish(name);
  await mend(redis);
  await holds(redis, jobs.slice(2));
  for (const name of ['c', 'd']) await copy.finish(name);
  await holds(redis, []);
  expect(copy.started.toSorted()).toEqual(['a', 'b', 'c', 'd']);
  expect(logged.filter((line) => line.startsWith('warn'))).toHaveLength(1);
});

test('a frozen Redis does not hold up a stop, and no connection is left', async (context) => {
  const redis = await startRedis(context);
  const { queue } = await connectedBull(redis, { copy: gated() });
  redis.freeze();
  const [job] = addNamed(queue, 'copy', ['a']);
  await Promise.all([queue.stop(), openBull(redis, { copy: gated() }).queue.stop(), job.ended]);
  redis.thaw();
  await hasNoClient(redis);
});

test('the password stays out of the log, even when Redis quotes it', async (context) => {
  const redis = await startRedis(context, ['--rename-command', 'AUTH', '']);
  const { logged } = openBull(redis, { copy: gated() });
  await eventually(() => expect(logged[0]).toMatch(/^warn: cannot use Redis at 127/));
  expect(logged.join()).not.toContain('sesame');
});

test('an address gives its host, database, credentials and TLS', () => {
  expect(parseRedisUrl('rediss://me:a%40b@[::1]:7000/2')).toEqual({
    host: '::1',
    port: 7000,
    db: 2,
    username: 'me',
    password: 'a@b',
    tls: {},
  });
  expect(() => parseRedisUrl('redis://')).toThrow('expected an address');
});
