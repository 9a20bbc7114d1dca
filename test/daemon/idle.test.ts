import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { needProgram } from '../support/needs.js';

const BENCH = fileURLToPath(new URL('../../bench/idle.js', import.meta.url));

test('scrapes and an open dashboard make no system call on a library or a managed disk', (context) => {
  needProgram(context, 'strace');
  const args = [BENCH, '--only', 'disks', '--titles', '3', '--duration', '1s', '--settle', '1s'];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(stdout, stderr).toMatch(/^idle: 0 calls.*\nwatched: 0 calls.*\nplaying: [1-9]\d* calls/);
});
