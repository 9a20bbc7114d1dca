import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, fstatSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MAIN } from '../support/cli.js';
import { ask, eventually, libraryOf, noise } from '../support/daemon.js';
import { needProgram } from '../support/needs.js';
import { notifySocket } from '../support/notify.js';
import { freePort } from '../support/ports.js';
import { scratchFolder } from '../support/scratch.js';

const FILM = noise(30 << 20);

function setUp(context, address = join(scratchFolder(), 'notify')) {
  const [folder, library] = [scratchFolder(), libraryOf({ 'film.avi': FILM, 'a.txt': 'a' })];
  const file = join(folder, 'rondo.toml');
  const head = 'listen = "127.0.0.1:0"\nstate = "state"\nmemory = "64MiB"\nmedia.ffprobe = false';
  const configure = (text, drain = '5m') =>
    writeFileSync(file, `${head}\nstop.drain = "${drain}"\n${text}\n[[library]]\npath = "${library}"\nmodel = "nvme"`);
  configure('');
  const manager = notifySocket(context, address);
  manager.keepReading();
  const heard = (pattern, times = 1) =>
    eventually(() => {
      const found = manager.read().filter((message) => pattern.test(message));
      expect(found.length).toBeGreaterThanOrEqual(times);
      return found[times - 1];
    });
  return { folder, file, address, configure, heard, words: [MAIN, 'serve', '--config', file] };
}

/** Its standard error is a file, which JOURNAL_STREAM names unless `env` says otherwise. */
function runAsService({ folder, address, words }, env = {}) {
  const logFile = join(folder, 'log');
  const stderr = openSync(logFile, 'a');
  const { dev, ino } = fstatSync(stderr, { bigint: true });
  const child = spawn(process.execPath, words, {
    stdio: ['ignore', 'ignore', stderr],
    env: { ...process.env, NOTIFY_SOCKET: address, JOURNAL_STREAM: `${dev}:${ino}`, ...env },
  });
  closeSync(stderr);
  onTestFinished(() => void child.kill('SIGKILL'));
  const log = () => readFileSync(logFile, 'utf8');
  return { child, log, ended: once(child, 'exit'), url: () => /listens on (\S+)/.exec(log())[1] };
}

test('it reports each step of its life, and its log has priorities', async (context) => {
  const setting = setUp(context);
  const { configure, heard } = setting;
  const { child, log, ended, url } = runAsService(setting, { WATCHDOG_USEC: '400000' });
  await heard(/^READY=1\nSTATUS=Serving: 0 viewers/);
  const viewer = await ask(url(), '/media/film.avi');
  await ask(url(), '/media/film.avi?viewer=idle');
  await heard(/^WATCHDOG=1$/m, 3);
  const children = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim().split(' ');
  for (const pid of children) expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toMatch(/NOTIFY_|WATCHDOG_/);

  configure('log.level = "loud"\nscheduler.round = "1h"');
  const beforeUs = process.hrtime.bigint() / 1000n;
  child.kill('SIGHUP');
  const stampUs = BigInt(/MONOTONIC_USEC=(\d+)/.exec(await heard(/^RELOADING=1\n/))[1]);
  expect([stampUs >= beforeUs, stampUs <= process.hrtime.bigint() / 1000n]).toEqual([true, true]);
  await heard(/^READY=1\nSTATUS=.*the last reload failed/);
  expect(log().match(/(?<=^<3>cannot reload, so the old settings stay: \S+ )[\w.]+/gm)).toEqual([
    'scheduler.round',
    'log.level',
  ]);

  configure('log.level = "error"');
  child.kill('SIGHUP');
  expect(await heard(/^READY=1/, 3)).not.toContain('failed');
  child.kill('SIGTERM');
  await heard(/^STOPPING=1\nEXTEND_TIMEOUT_USEC=3\d{8}\n/);
  expect(FILM.equals(await viewer.body())).toBe(true);
  expect(child.exitCode).toBe(null);
  child.kill('SIGTERM');
  await ended;
  expect(log()).toMatch(/^<6>Rondo \S+ listens/m);
  expect(log()).not.toContain('stopping on');
  for (const line of log().trimEnd().split('\n')) expect(line).toMatch(/^<[346]>/);
});

test('each line of a bad configuration has a priority', async (context) => {
  const setting = setUp(context);
  setting.configure('log.level = "loud"\nscheduler.round = "1h"');
  const { log, ended } = runAsService(setting);
  expect(await ended).toEqual([2, null]);
  expect(log()).toMatch(/^<3>.*scheduler.round.*\n<3>.*log.level.*\n$/);
});

test('it ends although a thread is stuck in a system call', async (context) => {
  const setting = setUp(context);
  const { child, log, ended } = runAsService(setting, { JOURNAL_STREAM: '1:1' });
  await setting.heard(/^READY=1/);
  // Opening a pipe waits for a writer.
  rmSync(setting.file);
  execFileSync('mkfifo', [setting.file]);
  child.kill('SIGHUP');
  await setting.heard(/^RELOADING=1/);
  child.kill('SIGTERM');
  expect(await ended).toEqual([null, 'SIGTERM']);
  expect(log()).toMatch(/^\S+Z error a disk does not answer, so the process ends by SIGTERM\n$/m);
});

test("it ends although a disk's worker is stuck in a viewer's read", async (context) => {
  const setting = setUp(context);
  const [hook, pipe, stuck] = ['stall.cjs', 'pipe', 'stuck'].map((name) => join(setting.folder, name));
  execFileSync('mkfifo', [pipe]);
  writeFileSync(
    hook,
    `const fs = require('node:fs');
    const { readvSync } = fs;
    fs.readvSync = (descriptor, pages, offset) => {
      if (offset < ${FILM.length / 3} || offset > ${FILM.length / 2}) return readvSync(descriptor, pages, offset);
      fs.writeFileSync(${JSON.stringify(stuck)}, '');
      fs.openSync(${JSON.stringify(pipe)});
    };`,
  );
  setting.configure('', '100ms');
  const { child, log, ended, url } = runAsService(setting, { NODE_OPTIONS: `--require ${hook}` });
  await setting.heard(/^READY=1/);
  void ask(url(), '/media/film.avi', { headers: { range: `bytes=${0.4 * FILM.length}-` } }).catch(() => undefined);
  await eventually(() => expect(existsSync(stuck)).toBe(true));
  child.kill('SIGTERM');
  expect(await ended).toEqual([null, 'SIGTERM']);
  expect(log()).toMatch(/^<3>a disk does not answer, so the process ends by SIGTERM\n$/m);
});

test('a connection waits in an inherited socket through a restart, and it notifies without koffi', async (context) => {
  const activate = needProgram(context, 'systemd-socket-activate');
  const { folder, address, words, heard } = setUp(context, `@rondo-test-${randomUUID()}`);
  const hook = join(folder, 'no-koffi.cjs');
  writeFileSync(
    hook,
    "Object.defineProperty(require.cache, process.env.KOFFI, { get() { throw new Error('absent'); } });",
  );
  const port = await freePort();
  // The shell holds the socket as systemd does, and starts a daemon for each line of its input.
  const loop = `while read line; do sh -c 'echo pid $$; LISTEN_PID=$$ exec "$@"' sh "$@" </dev/null; echo status $?; done`;
  const variables = { NOTIFY_SOCKET: address, KOFFI: createRequire(import.meta.url).resolve('koffi') };
  const options = [
    '-l',
    `127.0.0.1:${port}`,
    '--fdname=http',
    ...Object.entries(variables).map((pair) => `-E${pair.join('=')}`),
  ];
  const holder = spawn(activate, [...options, 'sh', '-c', loop, 'sh', process.execPath, '-r', hook, ...words], {
    detached: true,
  });
  onTestFinished(() => void process.kill(-holder.pid, 'SIGKILL'));
  let output = '';
  for (const stream of [holder.stdout, holder.stderr]) stream.on('data', (text) => (output += text));
  await eventually(() => expect(output).toContain('Listening on'));
  const request = async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.write('GET /media/a.txt HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n');
    return { answer: socket.toArray().then((parts) => parts.join('')) };
  };

  holder.stdin.write('\n');
  expect(await (await request()).answer).toMatch(/^HTTP\/1.1 200 .*\r\n\r\na$/s);
  await heard(/^READY=1/);
  // Only systemd-notify sends this.
  await heard(/^BARRIER=1/);
  const viewer = await ask(`http://127.0.0.1:${port}`, '/media/film.avi');
  process.kill(Number(/pid (\d+)/.exec(output)[1]), 'SIGTERM');
  await heard(/^STOPPING=1/);
  const duringDrain = await request();
  viewer.hangUp();
  await eventually(() => expect(output).toContain('status 0'));
  const between = await request();
  holder.stdin.write('\n');
  for (const { answer } of [duringDrain, between]) expect(await answer).toMatch(/^HTTP\/1.1 200 .*\r\n\r\na$/s);
});
