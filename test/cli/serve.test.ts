import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, rondo, rondoHere } from '../support/cli.js';
import { ask, eventually, libraryOf, noise } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

async function started(args) {
  const run = launch(['serve', ...args, '--listen', '127.0.0.1:0', '--state', scratchFolder()]);
  const url = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(run.output.stdout)[0]);
  return { ...run, url };
}

test('with no arguments it serves the sample clips from an emulated disk', async () => {
  const { url } = await started([]);
  const clip = readFileSync(new URL('../../fixtures/clips/sample.mp4', import.meta.url));
  expect(clip.equals(await (await ask(url, '/media/sample.mp4')).body())).toBe(true);
  expect((await (await fetch(`${url}/api/status`)).json()).disks).toMatchObject([{ modelSource: 'emulated' }]);
});

test('SIGTERM stops it cleanly with a viewer connected, and the log is whole', async () => {
  const { url, child, ended } = await started([libraryOf({ 'film\nerror forged.avi': noise(30 << 20) })]);
  expect((await ask(url, '/media/film%0Aerror%20forged.avi')).status).toBe(200);
  child.kill('SIGTERM');
  const { status, stderr } = await ended;
  expect(status).toBe(0);
  expect(stderr).toMatch(/info stopping on SIGTERM\n(.* warn .*\n)?.* info stopped\n$/);
  for (const line of stderr.trimEnd().split('\n')) expect(line).toMatch(/^\d{4}-\d\d-\d\dT\S+ (info|warn) /);
});

test('a port that is taken is a failure that says so', async () => {
  const { url } = await started([]);
  const { status, stderr } = await rondo('serve', '--listen', url.slice('http://'.length), '--state', scratchFolder());
  expect([status, stderr]).toEqual([1, expect.stringContaining('another program has that port')]);
});

test('a wrong call exits with 2 and names its cause', async () => {
  const library = libraryOf({ 'a.txt': 'a' });
  const calls = [
    [['serve', join(library, 'missing')], 'there is no such folder'],
    [['serve', join(library, 'a.txt')], 'is not a folder'],
    [['serve', library, '--state', join(library, 'state')], 'is inside the library'],
    [['serve', '--memory', '2 buckets'], '--memory'],
    [['serve', '--config', join(library, 'a.txt')], 'a.txt: line 1'],
    [['serf'], 'unknown command'],
  ];
  for (const [args, cause] of calls) {
    expect(await rondo(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
});

test('check-config passes a good file, warns of a missing library, and fails a bad one', async () => {
  const file = join(scratchFolder(), 'rondo.toml');
  writeFileSync(file, '[[library]]\npath = "unmounted"');
  expect(JSON.parse((await rondo('check-config', file, '--json')).stdout)).toMatchObject({
    valid: true,
    warnings: [expect.stringContaining('unmounted is missing')],
  });
  writeFileSync(file, 'memory = "lots"\nlisten = true');
  const { status, stderr } = await rondo('check-config', file);
  expect([status, stderr.trimEnd().split('\n').length]).toEqual([2, 2]);
});

test('every command has help with an example', async () => {
  const commands = (await rondo('--help')).stdout.split('Commands:')[1].match(/(?<=^ {2})(?!help|rondo)[a-z-]+/gm);
  expect(commands).toContain('serve');
  for (const command of commands) {
    expect(await rondoHere(command, '--help')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`\n  rondo ${command}`),
    });
  }
});
