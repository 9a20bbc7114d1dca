import { expect, test } from 'vitest';
import { writeToml } from '../support/array.js';
import { rondoHere as rondo } from '../support/cli.js';
import { KEY, serveSite } from '../support/site.js';

test('rondo sign prints URLs that the daemon serves, and says what is wrong with a call', async () => {
  const signing = { keys: [KEY] };
  const { url: base } = await serveSite({ signing });
  const { file } = writeToml({ listen: new URL(base).host, signing });
  const [good, outside, keyless] = await Promise.all([
    rondo(
      'sign',
      'é "1".vtt',
      `${base}/media/%61.vtt?expires=1`,
      'show/main.m3u8',
      '--config',
      file,
      '--expires',
      '2d',
      '--json',
    ),
    rondo('sign', 'shows/1.vtt', '--folder', 'show', '--config', file),
    rondo('sign', 'a.vtt', '--config', writeToml({}).file),
  ]);
  const signed = JSON.parse(good.stdout);
  expect(signed.map(({ path, folder }) => [path, folder])).toEqual([
    ['é "1".vtt', null],
    ['a.vtt', null],
    ['show/main.m3u8', 'show'],
  ]);
  expect((Date.parse(signed[0].expiresAt) - Date.now()) / 86_400_000).toBeCloseTo(2);
  for (const url of [...signed.map(({ url }) => url), new URL('low/1.vtt', signed[2].url)])
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
  expect(outside).toMatchObject({ status: 2, stderr: 'rondo: shows/1.vtt is not in the folder show\n' });
  expect(keyless).toMatchObject({ status: 2, stderr: expect.stringContaining('set signing.keys or signing.key_file') });
});
