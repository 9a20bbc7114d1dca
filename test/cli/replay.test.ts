import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { rondo } from '../support/cli.js';
import { libraryOf, noise } from '../support/daemon.js';
import { needShared } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const DRAMA = fileURLToPath(new URL('../../fixtures/traces/drama.trace', import.meta.url));

async function json(...args) {
  const { status, stdout, stderr } = await rondo('replay', ...args, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('on a real trace, loss without work-ahead is within a factor of 2 of the exact value', async (context) => {
  const references = JSON.parse(readFileSync(needShared(context, 'traces/reference.json'), 'utf8'));
  const { trace, loss } = references.find((each) => each.trace.includes('the_firm'));
  const { streams, exact } = loss.at(-1);
  const paper = ['--fps', '24', '--mean-rate', '2Mbit', '--disk-model', 'paper-1999', '--no-work-ahead', '--admit-all'];
  const { measuredLoss } = await json(
    needShared(context, `traces/${trace}`),
    ...paper,
    '--streams',
    String(streams),
    '--duration',
    '6h',
  );
  expect(measuredLoss / exact).toBeGreaterThan(0.5);
  expect(measuredLoss / exact).toBeLessThan(2);
});

test('the table, the JSON, the CSV and the report tell of the same run', async () => {
  const report = join(scratchFolder(), 'run.html');
  const args = [DRAMA, '--mean-rate', '20Mbit', '--disks', '4', '--width', '2', '--streams', '300', '--duration', '2m'];
  const result = await json(...args, '--report', report);
  expect([result.disks.length, result.refused > 0, result.durationMs]).toEqual([4, true, 120_000]);
  expect((await rondo('replay', ...args)).stdout).toMatch(
    new RegExp(`admitted +${result.admitted}\nrefused +${result.refused}\n`),
  );
  const [names, values] = (await rondo('replay', ...args, '--csv')).stdout
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  expect(Number(values[names.indexOf('disks.4.utilisation')])).toBe(result.disks[3].utilisation);
  expect(readFileSync(report, 'utf8').match(/<svg/g).length).toBeGreaterThanOrEqual(4);
});

test('--dir reads a real disk in real time, and leaves the folder as it was', async () => {
  const [folder, piece] = [scratchFolder(), noise(4 << 20)];
  for (const name of ['1.bin', '2.bin']) for (let i = 0; i < 65; i++) appendFileSync(join(folder, name), piece);
  const toml = '[placement]\nwidth = 2\n[[disk]]\npath = "a"\n[[disk]]\npath = "b"';
  const config = join(libraryOf({ 'rondo.toml': toml }), 'rondo.toml');
  const result = await json(
    DRAMA,
    '--config',
    config,
    '--dir',
    folder,
    '--disk-model',
    'ssd',
    '--streams',
    '5',
    '--duration',
    '3s',
  );
  expect(result).toMatchObject({ admitted: 5, startDelay: { count: 5 }, settings: { disks: 1, width: 1 } });
  expect(result.warnings.join()).not.toMatch(/failed|scratch/);
  expect(result.disks[0].bytesRead).toBeGreaterThan(result.dueBytes);
  expect(result.dueBytes).toBeGreaterThan(0);
  expect(readdirSync(folder)).toEqual(['1.bin', '2.bin']);
});

test('a run under eight rounds is refused', async () => {
  const { status, stderr } = await rondo('replay', DRAMA, '--duration', '1s');
  expect([status, stderr]).toEqual([2, expect.stringContaining('under 8 rounds')]);
});
