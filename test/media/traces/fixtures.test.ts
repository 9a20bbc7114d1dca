import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { loadTrace } from '../../../src/media/traces/load-trace.js';
import { statisticsOf } from '../../../src/media/traces/statistics.js';
import { scratchFolder } from '../../support/scratch.js';

const FIXTURES = fileURLToPath(new URL('../../../fixtures', import.meta.url));
const NAMES = ['action.trace', 'drama.trace', 'news.trace'];

test('the script makes the committed traces again', () => {
  const folder = scratchFolder();
  execFileSync(process.execPath, [join(FIXTURES, 'make-traces.js'), folder]);
  for (const name of NAMES) {
    expect(readFileSync(join(folder, name)).equals(readFileSync(join(FIXTURES, 'traces', name))), name).toBe(true);
  }
});

test('they need no option, and fall in burstiness from action to news', async () => {
  const all = await Promise.all(
    NAMES.map(async (name) => statisticsOf(await loadTrace(join(FIXTURES, 'traces', name), {}))),
  );
  expect(all.map(({ durationSeconds }) => durationSeconds)).toEqual([1200, 1200, 1200]);
  const [action, drama, news] = all.map((each) => each.busiestSecondBitsPerSecond / each.meanBitsPerSecond);
  expect(action).toBeGreaterThan(drama);
  expect(drama).toBeGreaterThan(news);
});
