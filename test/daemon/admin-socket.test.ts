import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { adminSocketPath, connectToAdminSocket, listenOnAdminSocket } from '../../src/daemon/admin-socket.js';
import { scratchFolder } from '../support/scratch.js';

async function listen(path, greeting = 'hello') {
  const warnings = [];
  const server = createServer((socket) => socket.on('error', () => undefined).end(greeting));
  onTestFinished(() => void server.close());
  return {
    server,
    warnings,
    listens: await listenOnAdminSocket(server, path, { warn: (text) => warnings.push(text) }),
  };
}

const greetingAt = async (path) => (await (await connectToAdminSocket(path)).toArray()).join('');

test('the socket is in the state folder unless it is named', () => {
  expect(adminSocketPath({ state: '/state', admin: {} })).toBe('/state/admin.sock');
  expect(adminSocketPath({ state: '/state', admin: { socket: '/run/a.sock' } })).toBe('/run/a.sock');
});

test.for([
  ['short', 'state'],
  ['long', 'é'.repeat(100)],
])('a socket with a %s path is private, has one owner, and goes when that closes', async ([, folder]) => {
  const path = join(scratchFolder(), folder, 'admin.sock');
  const { server, listens } = await listen(path);
  expect(listens).toBe(true);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(await listen(path, 'second')).toMatchObject({
    listens: false,
    warnings: [expect.stringContaining('another daemon has it')],
  });
  expect(await greetingAt(path)).toBe('hello');
  await once(server.close(), 'close');
  expect(readdirSync(dirname(path))).toEqual([]);
});

test('the socket of a killed daemon is replaced', async () => {
  const path = join(scratchFolder(), 'admin.sock');
  const script = `net.createServer().listen('admin.sock', () => process.kill(process.pid, 'SIGKILL'))`;
  spawnSync(process.execPath, ['-e', script], { cwd: dirname(path) });
  expect(statSync(path).isSocket()).toBe(true);
  await listen(path);
  expect(await greetingAt(path)).toBe('hello');
});

test('a file in the way is left alone', async () => {
  const path = join(scratchFolder(), 'notes');
  writeFileSync(path, 'mine');
  expect(await listen(path)).toMatchObject({ listens: false, warnings: [expect.stringContaining('not a socket')] });
  expect(readFileSync(path, 'utf8')).toBe('mine');
});
