import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { signedUrl } from '../../src/access/signatures.js';
import { AccessLog, QUEUE_BYTES_MAX } from '../../src/daemon/access-log.js';
import { accessLineOf, accessOf } from '../../src/http/access-line.js';
import { AccessReader } from '../../src/simulation/caching/logs/access-reader.js';
import { TOKEN } from '../support/array.js';
import { eventually } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { serveProxy } from '../support/proxy.js';
import { scratchFolder } from '../support/scratch.js';
import { KEY, sendRaw, serveSite, SUBTITLES } from '../support/site.js';

const linesOf = (file, count) =>
  eventually(() => {
    const lines = readFileSync(file, 'latin1').split('\n').slice(0, -1);
    expect(lines).toHaveLength(count);
    return lines;
  });
const timeless = (line) => line.replace(/\[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0000\]/, '[]').replace(/ms=\d+/, 'ms=');

test('each response has a line that the simulator reads, with no secret in it, and a reload opens a new file', async () => {
  const access = join(scratchFolder(), 'access.log');
  const settings = { log: { access }, signing: { keys: [KEY] }, admin: { token: TOKEN } };
  const { get, open, url, reload, stop } = await serveSite({ ...settings, http: { trusted_proxies: ['127.0.0.1'] } });
  const [film, text] = [signedUrl(KEY, 'film.avi', 4e9), signedUrl(KEY, 'show/low/1.vtt', 4e9, 1)];
  await get(text, { referer: `https://site.example${film}`, 'user-agent': 'player', 'x-forwarded-for': '192.0.2.1' });
  await get(film, { range: 'bytes=1000-100999' });
  await get(`/api/status?token=${TOKEN}`, {}, { method: 'HEAD' });
  const { body } = await get('/media/a.vtt');
  await sendRaw(url, 'GET /healthz?"\\ HTTP/1.1\r\nHost: a\r\nUser-Agent: " size=1\t\xe9\r\n\r\n');
  const lines = await linesOf(access, 5);
  const plain = 'size=- offset=- ms= first=- rate=- cache=-';
  expect(lines.map(timeless)).toEqual([
    '192.0.2.1 - - [] "GET /media/show/low/1.vtt HTTP/1.1" 200 5000 "https://site.example/media/film.avi" "player" size=5000 offset=0 ms= first=1 rate=- cache=-',
    '127.0.0.1 - - [] "GET /media/film.avi HTTP/1.1" 206 100000 "-" "-" size=1073741824 offset=1000 ms= first=1 rate=1000000 cache=-',
    `127.0.0.1 - - [] "HEAD /api/status?token=- HTTP/1.1" 401 0 "-" "-" ${plain}`,
    `127.0.0.1 - - [] "GET /media/a.vtt HTTP/1.1" 403 ${body.length} "-" "-" ${plain}`,
    String.raw`127.0.0.1 - - [] "GET /healthz?\x22\x5C HTTP/1.1" 200 6 "-" "\x22 size=1\x09\xE9" ${plain}`,
  ]);
  const reader = new AccessReader('keep');
  const read = reader.read(lines[1]);
  expect(read).toMatchObject({ key: 'film.avi', bytes: 1e5, offset: 1000, sizeBytes: 2 ** 30, bytesPerSecond: 1e6 });
  expect([reader.format, Math.abs(read.atMs - Date.now()) < 60_000]).toEqual(['rondo', true]);

  const viewer = await open(film);
  let taken = 0;
  for await (const chunk of viewer.response.iterator({ destroyOnReturn: false }))
    if ((taken += chunk.length) > 3e6) break;
  renameSync(access, `${access}.1`);
  await reload();
  await stop();
  viewer.response.on('data', (chunk) => (taken += chunk.length));
  await new Promise((resolve) => viewer.response.on('close', resolve));
  const { bytes } = reader.read((await linesOf(access, 1))[0]);
  // A write that the close has cut short is one page at most.
  expect(Math.abs(taken - bytes)).toBeLessThanOrEqual(512 << 10);
  await linesOf(`${access}.1`, 5);
});

test("the cache's outcome is logged", async () => {
  const access = join(scratchFolder(), 'access.log');
  const { get, written } = await serveProxy(await startOrigin({ 'a.vtt': SUBTITLES }), { log: { access } });
  await get('/media/a.vtt');
  await written(SUBTITLES.length);
  await get('/media/a.vtt');
  await get('/media/a.vtt', { authorization: 'Bearer of-the-origin' });
  const outcomes = (await linesOf(access, 3)).map((line) => / 200 5000 .* cache=(\w+)$/.exec(line)?.[1]);
  expect(outcomes).toEqual(['miss', 'hit', 'pass']);
});

test("no client's text makes a second line, or changes a field", () => {
  const pieces = fc.oneof(
    fc.constantFrom('"', '\\', '\n', '\r', '" 200 1 "', ' size=7 '),
    fc.string({ unit: 'binary-ascii' }),
  );
  const text = fc.array(pieces).map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, text, text, (path, referer, agent) => {
      const req = {
        method: 'GET',
        url: `/media/${path}`,
        httpVersion: '1.1',
        headers: { referer, 'user-agent': agent },
      };
      const response = { req, headersSent: true, statusCode: 200, sentBytes: 42, getHeader: () => undefined };
      const line = accessLineOf(accessOf({ response, address: '::1', tookMs: 9 }), undefined);
      expect(line).toMatch(/^[ -~]+$/);
      expect(line.split('"')).toHaveLength(7);
      expect(new AccessReader('keep').read(line)).toMatchObject({ bytes: 42, durationMs: 9, sizeBytes: NaN });
    }),
    { seed: 6 },
  );
});

test('a reader that has stopped costs lines, and neither memory nor the stop', async () => {
  const pipe = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const reader = openSync(pipe, constants.O_RDONLY | constants.O_NONBLOCK);
  const warn = vi.fn();
  const log = await AccessLog.open(pipe, { warn });
  for (let bytes = 0; bytes < 3 * QUEUE_BYTES_MAX; bytes += 1000) log.write('x'.repeat(999));
  expect(log.queuedBytes).toBeLessThanOrEqual(QUEUE_BYTES_MAX);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('is losing lines')]]);
  await log.close();
  closeSync(reader);
});
