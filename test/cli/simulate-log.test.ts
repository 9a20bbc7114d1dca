import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { POLICIES } from '../../src/cache/policies/index.js';
import { checkConfig } from '../../src/daemon/config-file.js';
import { recommend } from '../../src/simulation/caching/logs/comparison.js';
import { launch, rondoHere as rondo } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const fixture = (name) => fileURLToPath(new URL(`../../fixtures/logs/synthetic-${name}`, import.meta.url));
const [VIEWS, ACCESS] = [fixture('views.csv'), fixture('access.log.gz')];

test('standard input gives the hits that LRU must', async () => {
  const { child, ended } = launch(['simulate', '--cache', '2MiB', '--cache', '100%', '--csv', '--policy', 'lru', '-']);
  child.stdin.end([...'abacabab'].map((title, second) => `${second},${title},1048576,1048576\n`).join('') + 'oops');
  const { stdout, stderr } = await ended;
  const [names, ...rows] = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const column = (name) => rows.map((row) => Number(row[names.indexOf(name)]));
  expect(column('byteHitRatio')).toEqual([4 / 8, 5 / 8]);
  expect(column('originBytes')).toEqual([4 << 20, 3 << 20]);
  expect(stderr).toContain('Skipped 1 line: line 9');
});

test('an access log gives nearly what the true sizes give', async () => {
  const [views, access] = await Promise.all([
    rondo('simulate', VIEWS, '--policy', 'all', '--cache', '10GiB', '--json'),
    rondo('simulate', ACCESS, '--policy', 'segment-lru', '--cache', '10GiB', '--json'),
  ]).then((runs) => runs.map(({ stdout }) => JSON.parse(stdout)));
  expect(views.results.map(({ policy }) => policy)).toEqual([...POLICIES.keys()]);
  const truth = views.results.find(({ policy }) => policy === 'segment-lru');
  expect(access.results[0].played.bytes).toBe(truth.bytes);
  expect(access.results[0].byteHitRatio).toBeCloseTo(truth.byteHitRatio, 2);
  expect(views.chenBounds.zipf).toBeCloseTo(0.8, 1);
});

test("the advice is configuration that the daemon takes, and a user's text stays text", async () => {
  const folder = scratchFolder();
  const [log, report] = [join(folder, '<b>.csv'), join(folder, 'report.html')];
  writeFileSync(log, `${readFileSync(VIEWS, 'utf8')}<script>\x1b[2J\n`);
  const options = ['--policy', 'fixed-chunk:chunk=64MiB', '--cache', '8GiB', '--segment', '4MiB', '--warm-up', '25%'];
  const { stdout } = await rondo('simulate', log, ...options, '--origin-rate', '4Mbit', '--report', report);
  const { cache } = checkConfig(parse(/^\[cache\].*?(?=\n\nPolicies)/ms.exec(stdout)[0]));
  expect(cache).toMatchObject({
    policy: 'fixed-chunk',
    capacity: 2 ** 33,
    segment: 4 << 20,
    parameters: { chunk: '64MiB' },
  });
  expect(stdout).toContain('leave out the first 500 requests');
  expect(stdout).not.toContain('\x1b');
  const html = readFileSync(report, 'utf8');
  expect(html).toContain('<figcaption>Jitter');
  expect(html).not.toMatch(/<script|<b>/);
});

test('it recommends the smallest cache that does nearly as well, and the default unless another is clearly better', () => {
  const choice = (...sizes) => {
    const trial = (label, originBytes) => ({ candidate: { label }, originBytes, bytes: 1000 });
    return recommend(sizes.map(([rondo, lru]) => [trial('rondo', rondo), trial('lru', lru)])).originBytes;
  };
  expect(choice([700, 800], [505, 500], [490, 495])).toBe(505);
  expect(choice([700, 800], [520, 500], [490, 495])).toBe(500);
  expect(choice([700, 800], [520, 500], [400, 495])).toBe(400);
});

test.each([
  [['access.log'], 'there is no experiment "access.log", and no file of that name'],
  [[VIEWS, '--policy', 'lru:chunk=1'], 'the policy lru has no parameter "chunk"'],
  [[VIEWS, '--cache', '0%'], 'out of range'],
  [[VIEWS, '--runs', '2'], '--runs: it applies to experiments'],
  [[VIEWS, '--warm-up', '30d'], 'the log lasts only'],
  [['reisslein-2', '--cache', '1GB'], '--cache: it applies to logs'],
])('a wrong call says what is wrong (%#)', async (words, message) => {
  expect(await rondo('simulate', ...words)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
