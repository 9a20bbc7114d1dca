import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeToml } from '../support/array.js';
import { launch, rondo } from '../support/cli.js';
import { eventually, libraryOf, noise } from '../support/daemon.js';
import { startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';

const episode = noise(3_000_000);

async function daemonWith(diskCount, more = {}) {
  const disks = Array.from({ length: diskCount }, () => join(scratchFolder(), 'rondo'));
  expect((await rondo('disk', 'init', ...disks)).status).toBe(0);
  const diskOf = (path) => ({ path, emulate: 'ssd' });
  const settings = {
    listen: '127.0.0.1:0',
    state: scratchFolder(),
    disk: disks.map(diskOf),
    placement: { copies: 2 },
    ...more,
  };
  const config = writeToml(settings);
  const daemon = launch(['serve', '--config', config.file]);
  const url = await eventually(() => /http:\S+\d/.exec(daemon.output.stdout)[0]);
  const run = (...args) => rondo(...args, '--config', config.file);
  const succeed = async (...args) => {
    const { status, stdout, stderr } = await run(...args);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const list = (path) => config.rewrite({ ...settings, disk: [...disks, path].map(diskOf) });
  const fetched = async (path) => Buffer.from(await (await fetch(`${url}/media/${path}`)).arrayBuffer());
  return { ...daemon, url, disks, run, succeed, list, fetched };
}

test('an operator adds titles, replaces a disk while serving, scrubs and removes', async () => {
  const { url, disks, run, succeed, list, fetched } = await daemonWith(2);
  const source = libraryOf({ 'Show/1.avi': episode, 'Show/extras/é.srt': 'words', 'Show/.DS_Store': 'junk' });
  await succeed('add', join(source, 'Show'));
  expect((await succeed('ls')).match(/Show\S+/g)).toEqual(['Show/1.avi', 'Show/extras/é.srt']);

  const fresh = scratchFolder();
  await rondo('disk', 'init', fresh);
  expect(await run('disk', 'add', fresh)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('add it under [[disk]]'),
  });
  list(fresh);
  await succeed('disk', 'add', fresh);
  await succeed('disk', 'drain', disks[0]);
  const { array } = JSON.parse(await succeed('status', '--json'));
  expect(array.disks.map(({ state, copies }) => `${state} ${copies}`)).toEqual(['drained 0', 'online 2', 'online 2']);
  expect(await succeed('status')).toContain(fresh);
  await succeed('scrub');
  expect(episode.equals(await fetched('Show/1.avi'))).toBe(true);

  expect((await fetch(`${url}/api/titles/Show/1.avi`, { method: 'DELETE' })).status).toBe(403);
  expect(await run('rm', 'missing.avi', 'Show/1.avi')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('missing.avi'),
  });
  expect(await succeed('ls')).not.toContain('1.avi');
});

test('on Bull, the loss of Redis disturbs no viewer, no job and no shutdown', async (context) => {
  const redis = await startRedis(context);
  const { succeed, fetched, child, ended } = await daemonWith(2, { cluster: { redis: redis.url } });
  const source = libraryOf({ '1.avi': episode, '2.avi': episode });
  await succeed('add', join(source, '1.avi'));
  await redis.kill();
  await succeed('add', join(source, '2.avi'));
  for (const path of ['1.avi', '2.avi']) expect(episode.equals(await fetched(path))).toBe(true);
  child.kill('SIGTERM');
  expect((await ended).status).toBe(0);
});

test('with no daemon a command says so', async () => {
  expect(await rondo('status', '--state', scratchFolder())).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/daemon/),
  });
});
