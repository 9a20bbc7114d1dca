import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { launch, rondoHere as rondo } from '../support/cli.js';
import { libraryOf, serve } from '../support/daemon.js';
import { needShared } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const fixture = (path) => fileURLToPath(new URL(`../../fixtures/${path}`, import.meta.url));
const DRAMA = fixture('traces/drama.trace');
const PAPER = ['--fps', '24', '--mean-rate', '2Mbit', '--disk-model', 'paper-1999', '--no-work-ahead'];
const TABLE_3 = '12,15,11,14,15,14,14,14,14,15';

async function json(...args) {
  const { status, stdout, stderr } = await rondo('capacity', ...args, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('it gives the reference stream counts for every trace and width', { timeout: 120_000 }, async (context) => {
  const references = JSON.parse(readFileSync(needShared(context, 'traces/reference.json'), 'utf8'));
  const files = references.map(({ trace }) => needShared(context, `traces/${trace}`));
  for (const width of ['1', '2', '5', '10']) {
    const found = await json(...files, ...PAPER, '--width', width);
    expect(found.map(({ streams }) => streams)).toEqual(references.map(({ streams }) => streams[width]));
    if (width !== '1') continue;
    expect(found.map(({ peakAllocation }) => peakAllocation)).toEqual(references.map((each) => each.peak_allocation));
    expect(found[0].stabilityLimit).toBeCloseTo(18.8, 1);
  }
});

test.each([
  [10, [39, 39, 39]],
  [100, [390, 1274, 1303]],
])("fed the paper's table 3, %i disks carry the paper's streams within 7%", async (disks, expected) => {
  const { array } = await json('--streams-per-group', TABLE_3, '--disks', String(disks), '--summary');
  expect(array.map(({ replication }) => replication)).toEqual(['uniform', 'requests', 'requests+bandwidth']);
  array.forEach(({ streams }, i) => expect(Math.abs(streams / expected[i] - 1)).toBeLessThan(0.07));
});

test('groups of ten have room for every title, so that replication makes no difference', async () => {
  const { array } = await json(
    '--streams-per-group',
    Array(10).fill(38).join(),
    '--disks',
    '100',
    '--width',
    '10',
    '--summary',
  );
  expect(array).toHaveLength(3);
  for (const { streams } of array) expect(Math.abs(streams / 380 - 1)).toBeLessThan(0.07);
});

test("its answer for a library is the daemon's", async () => {
  const path = libraryOf({ 'notes.txt': 'not a title', '.hidden.mp4': 'nor this' });
  copyFileSync(fixture('clips/sample.mp4'), join(path, 'sample.mp4'));
  const found = await json(path, '--link', '8Mbit');
  expect(found).toMatchObject([{ file: join(path, 'sample.mp4'), limitedBy: 'network' }]);
  const { get } = await serve({ library: [{ path, model: 'hdd-7200' }], memory: '1GiB', network: { link: '8Mbit' } });
  let admitted = 0;
  while ((await get(`/media/sample.mp4?viewer=${admitted}`, { range: 'bytes=0-9999' })).status === 206) admitted++;
  expect(admitted).toBe(found[0].streams);
});

test('the disks that it advises carry the audience, and one fewer does not', async () => {
  const question = [DRAMA, '--mean-rate', '5Mbit', '--viewers', '1500', '--summary'];
  const { audience, advice } = await json(...question);
  const carried = async (disks) =>
    (await json(...question, '--disks', String(disks))).array.find((row) => row.width === 1).streams;
  expect(await carried(audience.disks)).toBeGreaterThanOrEqual(1500);
  expect(await carried(audience.disks - 1)).toBeLessThan(1500);
  expect(advice.map((line) => line.split(':')[0])).toEqual(['Disks', 'Width', 'Copies', 'Memory']);
});

test('figures given by hand equal the model of that name, and a configuration gives the defaults', async () => {
  const config = join(
    libraryOf({ 'rondo.toml': '[scheduler]\nwork_ahead = false\n[[library]]\npath = "."\nmodel = "paper-1999"' }),
    'rondo.toml',
  );
  const named = await json(DRAMA, '--disk-model', 'paper-1999', '--no-work-ahead');
  expect(await json(DRAMA, '--disk-model', '8.5MB/s,18ms,5ms', '--no-work-ahead')).toEqual(named);
  expect(await json(DRAMA, '--config', config)).toEqual(named);
});

test('a name stays text in the table, the CSV and the report', async () => {
  const folder = scratchFolder();
  const file = join(folder, '<b>a,"b.trace');
  copyFileSync(DRAMA, file);
  const report = join(folder, 'report.html');
  const { stdout } = await rondo('capacity', file, '--csv', '--report', report);
  expect(stdout.split('\n')[1]).toMatch(/^".*<b>a,""b\.trace",1,\d+,/);
  expect(readFileSync(report, 'utf8')).toMatch(/<svg/);
  expect(readFileSync(report, 'utf8')).not.toContain('<b>a');
});

test('a closed pipe ends it quietly, with the report written', async () => {
  const report = join(scratchFolder(), 'report.html');
  const { child, ended } = launch(['capacity', DRAMA, '--viewers', '10', '--report', report]);
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
  expect(readFileSync(report, 'utf8')).toContain('>drama.trace<');
});

test('a title under two rounds is refused', async () => {
  const file = join(libraryOf({ 'one.txt': '5000\n' }), 'one.txt');
  const { status, stderr } = await rondo('capacity', file, '--unit', 'bytes', '--fps', '25');
  expect([status, stderr]).toEqual([2, expect.stringContaining('too short to judge')]);
});

test('configured disks are the array, and it says when their models differ', async () => {
  const toml = '[[disk]]\npath = "a"\nmodel = "hdd-7200"\n[[disk]]\npath = "b"\nmodel = "ssd"';
  const config = join(libraryOf({ 'rondo.toml': toml }), 'rondo.toml');
  expect(await json(DRAMA, '--config', config, '--viewers', '10', '--summary')).toMatchObject({
    arrayDisks: 2,
    notes: [expect.stringContaining('models differ')],
  });
});

test.each([
  [[], 'name traces'],
  [[DRAMA, '--width', '3', '--disks', '4'], 'not a multiple of --width 3'],
  [[DRAMA, '--width', 'all'], '--width all needs --disks'],
  [[DRAMA, '--disk-model', 'floppy'], 'paper-1999'],
  [[DRAMA, '--epsilon', '2'], 'out of range'],
  [[DRAMA, '--report', DRAMA], 'is not an .html file'],
  [[fixture('traces')], 'no media files'],
  [[fixture('clips'), '--disks', '1', '--titles-per-disk', '2'], '--titles-per-disk 3'],
])('wrong call %# exits with 2 and names the cure', async (args, message) => {
  expect(await rondo('capacity', ...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
