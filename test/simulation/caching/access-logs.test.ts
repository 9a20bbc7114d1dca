import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import { entry, load } from './log-rig.js';

const keysOf = async (lines, options) => (await load(lines.join(''), options)).titles.map(({ key }) => key);

test.each([
  '192.0.2.1 - - [04/Mar/2025:10:00:07 +0000] "GET /a.mp4 HTTP/1.0" 200 500',
  '2001:db8::1 - ann lee [04/Mar/2025:05:00:07 -0500] "GET /a.mp4 HTTP/2.0" 200 500 "-" "a \\"b\\" c" 0.3 size=9',
  '192.0.2.1, 192.0.2.2 - - [2025-03-04T15:30:07+05:30] "GET http://a.example/a.mp4 HTTP/1.1" 200 500 "-" "\\x22"',
  'Mar  4 10:00:08 web nginx[12]: 192.0.2.1 - - [04/Mar/2025:10:00:07 +0000] "GET /%61.mp4?viewer=x HTTP/1.1" 200 500',
  'pc.example - - [04/Mar/2025:10:00:07 +0000] "GET /a.mp4" 200 500 "-" "cut sho',
  '\0\0\0\0' + entry(7, '/a.mp4', 200, 500),
])('it reads %j', async (line) => {
  expect((await load(line)).requests).toEqual([[7, 'a.mp4', 0, 500, true]]);
});

test('lines that no cache could serve are left out, and damaged ones are skipped', async () => {
  const { files, requests } = await load(
    entry(0, '/a', 304, 0) +
      entry(0, '/a', 200, 0, { method: 'HEAD' }) +
      '\n192.0.2.1 - - [04/Mar/2025:10:00\n' +
      entry(0, '/a', 404, 153) +
      '192.0.2.1 - - [04/Mar/2025:10:00:00 +0000] "\\x16\\x03" 400 150 "-" "-"\n' +
      `${'x'.repeat(300_000)}\n` +
      entry(0, '/a', 200, 5).replace('04/Mar', '31/Feb') +
      entry(0, '/a', 200, '-') +
      entry(1, '/a', 200, 5),
  );
  expect(requests).toEqual([[1, 'a', 0, 5, true]]);
  expect(files[0]).toMatchObject({ skippedLines: 3, firstSkipped: { line: 4 }, leftOut: { 'with an error': 2 } });
  expect(Object.values(files[0].leftOut)).toEqual([1, 1, 2, 1]);
});

test("titles are told apart as the daemon does, and by a log's virtual hosts", async () => {
  const spellings = ['/caf%C3%A9', '/caf\\xC3\\xA9', '/café', '/caf%c3%a9?expires=1&signature=2&viewer=3'];
  const lines = [...spellings, '/café?v=2', '/'].map((target) => entry(0, target, 200, 5));
  expect(await keysOf(lines)).toEqual(['caf%C3%A9', 'caf%C3%A9?v=2', '']);
  expect(await keysOf(lines, { queries: 'ignore' })).toEqual(['caf%C3%A9', '']);
  const hosts = ['a.example:80', 'A.example:443', 'b.example', '192.0.2.9:80'];
  const hosted = hosts.map((host) => entry(0, '/x', 200, 5, { client: `${host} 192.0.2.1` }));
  expect(await keysOf(hosted)).toEqual(['a.example/x', 'b.example/x', '192.0.2.9/x']);
});

test("one viewer's ranges are joined, across files and out of order", async () => {
  const other = { client: '192.0.2.2' };
  const newer = entry(20, '/a', 206, 1000) + entry(900, '/a', 206, 1000);
  const older = entry(10, '/a', 206, 1000) + entry(5, '/a', 206, 1000, other) + entry(0, '/a', 206, 1000);
  const { requests, sizes, durationsMs } = await load([newer, '', gzipSync(older)]);
  expect(requests).toEqual([
    [0, 'a', 0, 3000, true],
    [5, 'a', 0, 1000, true],
    [900, 'a', 0, 1000, true],
  ]);
  expect([sizes, durationsMs[0]]).toEqual([[3000], 20_000]);
});

test('a size is the largest response only if that looks like the whole file', async () => {
  const sizeOf = async (...viewings) => {
    const lines = viewings.flatMap((responses, at) =>
      responses.map(([status, bytes]) => entry(1000 * at, '/a', status, bytes)),
    );
    return (await load(lines.join(''))).sizes[0];
  };
  const pieces = (count, bytes) => Array(count).fill([206, bytes]);
  expect(await sizeOf([[200, 777]], pieces(2, 500))).toBe(777);
  expect(await sizeOf([[200, 777]], pieces(9, 500))).toBe(4500);
  expect(await sizeOf(pieces(1, 777), pieces(1, 777), pieces(2, 777))).toBe(777);
  expect(await sizeOf(pieces(1, 1024), pieces(1, 1024), pieces(3, 1024))).toBe(3072);
});

test('a range too long to follow the last is a seek', async () => {
  const { requests } = await load(entry(0, '/a', 200, 999) + entry(1000, '/a', 206, 600) + entry(1001, '/a', 206, 700));
  expect(requests.slice(1)).toEqual([
    [1000, 'a', 0, 600, true],
    [1001, 'a', 299, 999, false],
  ]);
});

test('a logged Content-Range or Range gives the truth, and an agent cannot', async () => {
  const { requests, sizes } = await load(
    entry(0, '/a', 206, 10, { rest: ' "-" "bytes=5-" "bytes 40-99/100"' }) +
      entry(1, '/a', 206, 10, { rest: ' "-" "bytes=5-" bytes=70-' }),
  );
  expect(sizes).toEqual([100]);
  expect(requests).toEqual([
    [0, 'a', 40, 50, true],
    [1, 'a', 70, 80, false],
  ]);
});

test("Rondo's fields are taken as they stand", async () => {
  const line = (second, path, fields) => entry(second, path, 206, 100, { rest: ` "-" " size=1 offset=0" ${fields}` });
  const { files, requests, titles, durationsMs } = await load(
    line(9, '/media/a', 'size=900 offset=300 ms=2500 first=0 rate=50 cache=hit disk=2') +
      line(10, '/media/a', 'size=900 offset=0 ms=10000 first=1 rate=50 cache=miss') +
      line(11, '/media/b', 'size=- offset=- ms=- first=- rate=- cache=-') +
      line(12, '/media/c', 'size=900 offset=0 ms=1 first=1 rate=0 cache=pass') +
      line(13, '/api/status', 'size=- offset=- ms=1 first=- rate=- cache=-'),
  );
  expect(requests).toEqual([
    [0, 'a', 0, 100, true],
    [6.5, 'a', 300, 400, false],
    [11, 'b', 0, 100, true],
  ]);
  expect(durationsMs).toEqual([10_000, 2500, 0]);
  expect(titles[0]).toMatchObject({ sizeBytes: 900, bytesPerSecond: 50 });
  expect(files[0].format).toBe('rondo');
});

test('pieces of a presentation, pictures and playlists are not played titles', async () => {
  const paths = ['/live/a.m3u8', '/live/1.ts', '/film.ts', '/poster.jpg', '/watch'];
  const { titles } = await load(paths.map((path) => entry(0, path, 200, 5e6)).join(''));
  expect(titles.map(({ bytesPerSecond }) => bytesPerSecond > 0)).toEqual([false, false, true, false, true]);
});

test('any responses become ordered requests within their titles, with every byte kept', async () => {
  const folder = scratchFolder();
  const response = fc.tuple(
    fc.nat(900),
    fc.constantFrom('/a', '/b'),
    fc.constantFrom(200, 206, 206),
    fc.integer({ min: 1, max: 3000 }),
  );
  const property = fc.asyncProperty(fc.array(response, { minLength: 1, maxLength: 30 }), async (responses) => {
    const { requests, titles } = await load(responses.map((fields) => entry(...fields)).join(''), {}, folder);
    const sizes = new Map(titles.map(({ key, sizeBytes }) => [key, sizeBytes]));
    expect(requests.filter(([, key, from, to]) => !(from >= 0 && from < to && to <= sizes.get(key)))).toEqual([]);
    expect(requests).toEqual(requests.toSorted((a, b) => a[0] - b[0]));
    expect(requests.reduce((sum, [, , from, to]) => sum + to - from, 0)).toBe(
      responses.reduce((sum, fields) => sum + fields[3], 0),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
