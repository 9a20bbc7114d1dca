import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { launch, rondoHere as rondo } from '../support/cli.js';

const NEWS = fileURLToPath(new URL('../../fixtures/traces/news.trace', import.meta.url));

function piped(input, ...args) {
  const { child, ended } = launch(['trace', '-', ...args]);
  child.stdin.on('error', () => undefined).end(input);
  return ended;
}

test('the table is followed by the assumptions', async () => {
  const { status, stdout } = await rondo('trace', NEWS);
  expect(status).toBe(0);
  expect(stdout).toMatch(/frames +30000\n[^]*mean rate +2 Mbit\/s[^]*Assumptions[^]*read as bytes/);
});

test('gzipped standard input gives JSON', async () => {
  const { stdout } = await piped(gzipSync('800\n2400\n1600\n'), '--unit', 'bits', '--fps', '30000/1001', '--json');
  expect(JSON.parse(stdout)).toMatchObject({
    frames: 3,
    fps: 30000 / 1001,
    meanFrameBytes: 200,
    peakFrameBytes: 300,
    peakToMean: 1.5,
    assumptions: expect.arrayContaining(['Sizes are read as bits, because --unit says so.']),
  });
});

test('CSV leaves the assumptions to standard error', async () => {
  const { stdout, stderr } = await piped(
    'a;b\n5;100\n9;300\n',
    '--size-column',
    'b',
    '--unit',
    'bytes',
    '--fps',
    '2',
    '--csv',
  );
  expect(stdout).toMatch(/^file,format,frames,fps,durationSeconds,totalBytes,.*\n.*,table,2,2,1,400,.*\n$/);
  expect(stderr).toContain('column 2 ("b")');
});

test.for([
  ['5\n6\n', [], 2, /--unit bits or --unit bytes, and --fps/],
  ['5\n6\n', ['--fps', '0'], 2, /--fps.*30000\/1001/],
  ['5\n6x\n7\n', ['--fps', '25', '--unit', 'bits'], 1, /^rondo: standard input: line 2: /],
])('%j with %j exits with %i', async ([input, args, status, message]) => {
  expect(await piped(input, ...args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});

test('a missing file exits with 1', async () => {
  expect(await rondo('trace', 'absent.dat')).toMatchObject({
    status: 1,
    stderr: 'rondo: absent.dat: does not exist\n',
  });
});
