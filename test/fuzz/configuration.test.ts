import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/base/errors.js';
import { readTitleList } from '../../src/cli/title-list-file.js';
import { checkConfig, readConfig } from '../../src/daemon/config-file.js';
import { damagedText, damagedValue, floods, runs } from '../support/fuzz.js';
import { scratchFolder } from '../support/scratch.js';

const EVERY_KEY = readFileSync(new URL('../../systemd/rondo.toml', import.meta.url), 'utf8')
  .replace(/^#(?=\w+ = |\[\[)/gm, '')
  .replace(/ *#.*\n*/g, '\n')
  .replace(/\n+/g, '\n');

/** Resolves with what was read, or with nothing if it was refused in a short message that names the file. */
function reader(read) {
  const file = join(scratchFolder(), 'input');
  return (text) => {
    writeFileSync(file, text);
    return read(file).catch((error) => expectRefusal(error, file));
  };
}

function expectRefusal(error, source) {
  if (!(error instanceof UsageError)) throw error;
  expect(error.message.length).toBeLessThan(30_000);
  for (const line of error.message.split('\n')) expect(line.slice(0, source.length + 2)).toBe(`${source}: `);
  expect(error.message).not.toMatch(/Cannot read|is not a function|call stack/);
}

function expectSound(value) {
  if (typeof value === 'number') expect(value).toBeGreaterThanOrEqual(0);
  else if (typeof value === 'object' && value) Object.values(value).forEach(expectSound);
}

test('a damaged configuration gives sound settings, or faults that name the file', async () => {
  const read = reader(readConfig);
  expect(await read(EVERY_KEY)).toBeDefined();
  const property = fc.asyncProperty(damagedText([EVERY_KEY]), async (text) => expectSound(await read(text)));
  await fc.assert(property, { seed: 1, numRuns: runs(200) });
});

test('any value under any key is taken, or refused by name', () => {
  const property = fc.property(damagedValue(parse(EVERY_KEY)), (settings) => {
    let config;
    try {
      config = checkConfig(settings, 'settings');
    } catch (error) {
      expectRefusal(error, 'settings');
    }
    expectSound(config);
  });
  fc.assert(property, { seed: 1, numRuns: runs(500) });
});

test('a configuration of the largest size does not hold the reader up, nor flood the log', async () => {
  const read = reader(readConfig);
  const frames = ['@x', 'memory = "1@x"', '[origin]\nurl = "http://a/@x"', '[[disk]]\nmodel = [{@a = 1}]'];
  for (const text of floods(frames, 400_000)) expect(await read(text)).toBeOneOf([undefined, expect.any(Object)]);
  expect(await read(Array.from({ length: 20_000 }, (_, key) => `k${key} = 1\n`).join(''))).toBeUndefined();
});

test('a damaged list of titles gives titles of one line, or a fault that names the file', async () => {
  const read = reader(readTitleList);
  const samples = ['a.mp4\n# b\nc d.mkv?x=1\n', 'Tonight\nsize;Title\n1;"a;""b"".mp4"\n2;c.mp4\n'];
  const property = fc.asyncProperty(damagedText(samples), async (text) => {
    for (const title of (await read(text)) ?? []) expect(title).toMatch(/^[^\r\n]+$/);
  });
  await fc.assert(property, { seed: 1, numRuns: runs(200) });
  for (const text of floods(['a@x', 'title,size\n"@x'], 400_000)) await read(text);
});
