import fs from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, test, vi } from 'vitest';
import { modelFigures } from '../../src/daemon/config-values.js';
import { launch, rondo } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const QUICK = ['--duration', '200ms', '--size', '8MiB', '--block-sizes', '1MiB,4KiB'];

test('one scratch file gives reads, a model that the daemon can be configured with, viewers and a report', async () => {
  const [folder, report] = [scratchFolder(), join(scratchFolder(), 'disk.html')];
  const { status, stdout, stderr } = await rondo(
    'bench',
    folder,
    ...QUICK,
    '--size',
    '128MiB',
    '--json',
    '--report',
    report,
  );
  expect([status, stderr, fs.readdirSync(folder)]).toEqual([0, '', []]);
  const { scratch, reads, model, configuration, viewers } = JSON.parse(stdout);
  expect(scratch).toBe(true);
  expect(reads.map((read) => `${read.pattern} ${read.blockBytes}`)).toEqual([
    'sequential 4096',
    'random 4096',
    'sequential 1048576',
    'random 1048576',
  ]);
  for (const read of reads) expect(read.bytesPerSecond).toBeGreaterThan(0);
  const pasted = modelFigures.parse(parse(configuration).model);
  expect(pasted.bytesPerSecond / model.bytesPerSecond).toBeCloseTo(1, 2);
  expect(pasted.positionMs).toBeCloseTo(model.positionMs, 2);
  expect(viewers.map((row) => row.bitsPerSecond)).toEqual([2e6, 5e6, 10e6, 25e6]);
  expect(fs.readFileSync(report, 'utf8').match(/role="img"/g)).toHaveLength(3);
});

test('the table says why too little data gives no model', async () => {
  const { stdout } = await rondo('bench', scratchFolder(), ...QUICK);
  expect(stdout).toMatch(/^random +1 MiB( +[\d.]+){6}$/m);
  expect(stdout).toContain('No model could be fitted from 8 MiB');
});

test('tmpfs is not passed off as a disk, and the warning stays out of the CSV', async (context) => {
  if (!fs.existsSync('/dev/shm') || fs.statfsSync('/dev/shm').type !== 0x01021994) context.skip('there is no tmpfs');
  const folder = fs.mkdtempSync('/dev/shm/rondo-test-');
  context.onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const { stdout, stderr } = await rondo('bench', folder, ...QUICK, '--no-model', '--csv');
  expect(stdout).toMatch(/^pattern,blockBytes,bytesPerSecond,.*\n((sequential|random)(,[\d.]+){8}\n){4}$/);
  expect(stderr).toContain('page cache could not be bypassed');
});

test.for(['SIGINT', 'SIGTERM', 'SIGKILL'])('%s ends it, and leaves nothing behind', async (name, context) => {
  if (process.platform !== 'linux') context.skip('the scratch file is found through /proc');
  const folder = scratchFolder();
  const { child, ended } = launch(['bench', folder, '--duration', '1h', '--size', '64MiB']);
  const descriptors = `/proc/${child.pid}/fd`;
  const targets = () => fs.readdirSync(descriptors).map((each) => fs.readlinkSync(join(descriptors, each)));
  await vi.waitFor(() => expect(targets().join()).toMatch(/rondo-scratch-\w+ \(deleted\)/), 30_000);
  child.kill(name);
  expect(await ended).toMatchObject({ signal: name, stdout: '', stderr: '' });
  expect(fs.readdirSync(folder)).toEqual([]);
});

test.each([
  [['absent'], 'no such folder'],
  [['.', '--block-sizes', '4KiB,5000'], 'multiple of 4KiB'],
  [['.', '--duration', '0'], 'out of range'],
])('%j is a wrong call', async (args, words) => {
  const { status, stderr } = await launch(['bench', ...args], { cwd: scratchFolder() }).ended;
  expect([status, stderr]).toEqual([2, expect.stringContaining(words)]);
});
