import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { launch, rondo } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const soon = (check) => vi.waitFor(check, { timeout: 80_000, interval: 500 });

test('the demo shows rounds, replication and refusals, and leaves nothing behind', { timeout: 180_000 }, async () => {
  const TMPDIR = scratchFolder();
  const { child, output, ended } = launch(['demo', '--listen', '127.0.0.1:0'], { env: { ...process.env, TMPDIR } });
  const url = await soon(() => /dashboard at (\S+)/.exec(output.stdout)[1]);
  await soon(async () => {
    const { status, refusals, jobs } = await (await fetch(`${url}api/overview`)).json();
    expect(status.disks.map(({ rounds }) => rounds > 0)).toEqual([true, true, true, true]);
    expect(jobs).toContainEqual(expect.objectContaining({ kind: 'replicate', state: 'done' }));
    expect(refusals).toContainEqual(expect.objectContaining({ resource: 'disk' }));
  });
  child.kill('SIGINT');
  const { stdout, stderr } = await ended;
  expect(stdout).toMatch(/Stopped, with [1-9]\d* admitted and \d+ refused\.\n$/);
  expect([stderr, readdirSync(TMPDIR)]).toEqual(['', []]);
});

test('a duration that is no time is a wrong call', async () => {
  expect(await rondo('demo', '--duration', 'soon')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('soon'),
  });
});
