import { closeSync, openSync, renameSync, symlinkSync, writeFileSync, writeSync } from 'node:fs';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { eventually, libraryOf, noise, serve } from '../support/daemon.js';

const film = noise(300_000);

async function serving(files = { 'film.avi': film }, settings = {}) {
  const path = libraryOf(files);
  return { path, ...(await serve({ library: [{ path, model: 'ssd' }], ...settings })) };
}

function raw(url, text) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write(text);
  return socket;
}

test('ranges', async () => {
  const { get } = await serving();
  for (const [range, start, end] of [
    ['0-1', 0, 2],
    ['299000-', 299_000, 300_000],
    ['-7', 299_993, 300_000],
    ['5-900000', 5, 300_000],
  ]) {
    const { status, headers, body } = await get('/media/film.avi', { range: `bytes=${range}` });
    expect([status, headers['content-range']]).toEqual([206, `bytes ${start}-${end - 1}/300000`]);
    expect(body.equals(film.subarray(start, end))).toBe(true);
  }
  const past = await get('/media/film.avi', { range: 'bytes=300000-' });
  expect([past.status, past.headers['content-range']]).toEqual([416, 'bytes */300000']);
});

test('HEAD and conditional requests', async () => {
  const { get } = await serving();
  const head = await get('/media/film.avi', {}, { method: 'HEAD' });
  expect(head.headers).toMatchObject({ 'content-length': '300000', 'accept-ranges': 'bytes' });
  const { etag, 'last-modified': modified } = head.headers;
  const longAgo = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const range = 'bytes=0-9';
  const cases = [
    [{ 'if-none-match': `"other", W/${etag}` }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': modified }, 200],
    [{ 'if-modified-since': modified }, 304],
    [{ 'if-modified-since': longAgo }, 200],
    [{ 'if-modified-since': '3000' }, 200],
    [{ 'if-match': `W/${etag}` }, 412],
    [{ 'if-match': '*' }, 200],
    [{ 'if-unmodified-since': longAgo }, 412],
    [{ range, 'if-range': etag }, 206],
    [{ range, 'if-range': modified }, 206],
    [{ range, 'if-range': `W/${etag}` }, 200],
    [{ range, 'if-range': longAgo }, 200],
  ];
  for (const [headers, status] of cases)
    expect([headers, (await get('/media/film.avi', headers)).status]).toEqual([headers, status]);
});

test('empty files, and files over 4 GiB', async () => {
  const path = libraryOf({ 'empty.mp4': '' });
  const descriptor = openSync(join(path, 'huge.bin'), 'w');
  writeSync(descriptor, film, 0, film.length, 2 ** 32 + 12345);
  closeSync(descriptor);
  const { get } = await serve({ library: [{ path, model: 'ssd' }] });
  expect(await get('/media/empty.mp4')).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
  expect((await get('/media/empty.mp4', { range: 'bytes=0-' })).status).toBe(416);
  expect(film.equals((await get('/media/huge.bin', { range: `bytes=${2 ** 32 + 12345}-` })).body)).toBe(true);
});

test('names are served as they are, and listed', async () => {
  const names = [
    'a b.txt',
    '100%.txt',
    '%41.txt',
    '#1?.txt',
    'a+b.txt',
    'Amélie/été.txt',
    '七人の侍.txt',
    '<script>"x.txt',
  ];
  const { get } = await serving(Object.fromEntries(names.map((name) => [name, name])));
  const { titles } = JSON.parse((await get('/api/titles')).body);
  expect(titles.map(({ path }) => path).sort()).toEqual(names.toSorted());
  for (const title of titles) expect(String((await get(`${title.url}?t=1`)).body)).toBe(title.path);
  expect(String((await get('/media/a+b.txt')).body)).toBe('a+b.txt');
  expect((await get('/media/100%.txt')).status).toBe(400);
  const page = JSON.parse((await get('/api/titles?limit=5')).body);
  const rest = JSON.parse((await get(`/api/titles?after=${encodeURIComponent(page.next)}`)).body);
  expect([[...page.titles, ...rest.titles], rest.next]).toEqual([titles, null]);
});

test('nothing outside the library, and no dot-file, can be reached', async () => {
  const outside = libraryOf({ 'secret.txt': 'secret' });
  const { get, path } = await serving({ '.hidden': 'secret', '.git/config': 'secret', 'sub/a.txt': 'a' });
  symlinkSync(outside, join(path, 'link'));
  const up = `${basename(outside)}/secret.txt`;
  const paths = [
    `../${up}`,
    `%2e%2e/${up}`,
    `sub/..%2f..%2f${up}`,
    `..%5c${up}`,
    `${outside}/secret.txt`,
    'link/secret.txt',
  ];
  for (const each of [...paths, '.hidden', '%2egit/config', 'sub/a.txt%00', 'sub', 'sub/', '']) {
    expect([each, (await get(`/media/${each}`)).status]).toEqual([each, 404]);
  }
  expect((await get('/media/sub/a.txt', {}, { method: 'DELETE' })).status).toBe(405);
});

test('CORS is off unless configured, and covers only media', async () => {
  const origin = 'https://example.org';
  const allowed = async ({ get }, path, from) =>
    (await get(path, { origin: from })).headers['access-control-allow-origin'];
  expect(await allowed(await serving(), '/media/film.avi', origin)).toBeUndefined();
  const daemon = await serving(undefined, { http: { cors_origins: [origin] } });
  expect(await allowed(daemon, '/media/film.avi', origin)).toBe(origin);
  expect(await allowed(daemon, '/media/film.avi', 'https://example.net')).toBeUndefined();
  expect(await allowed(daemon, '/api/status', origin)).toBeUndefined();
  expect(await daemon.get('/media/film.avi', { origin }, { method: 'OPTIONS' })).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-headers': expect.stringContaining('Range'), vary: 'Origin' },
  });
});

test('one connection carries many requests, pipelined too', async () => {
  const { open, url, status } = await serving({ 'film.avi': film, 'a.txt': 'first', 'b.txt': 'second' });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const sockets = new Set();
  for (const path of ['film.avi', 'missing', 'a.txt', 'film.avi']) {
    const answer = await open(`/media/${path}`, {}, { agent });
    sockets.add(answer.response.socket);
    await answer.body();
  }
  expect(sockets.size).toBe(1);
  const request = (name, last) =>
    `GET /media/${name} HTTP/1.1\r\nHost: x\r\n${last ? 'Connection: close\r\n' : ''}\r\n`;
  const answers = Buffer.concat(
    await raw(url, request('a.txt') + request('film.avi') + request('b.txt', true)).toArray(),
  );
  expect([answers.includes('firstHTTP/1.1 200'), answers.includes(film), String(answers.subarray(-6))]).toEqual([
    true,
    true,
    'second',
  ]);
  const dropped = raw(url, request('film.avi').repeat(40));
  dropped.once('data', () => dropped.destroy());
  await eventually(async () => expect([dropped.destroyed, (await status()).memory.usedBytes]).toEqual([true, 0]));
});

test.each([true, false])(
  'random ranges are right under concurrency and aborts (work-ahead: %s)',
  async (work_ahead) => {
    const files = { 'a.avi': noise(9_000_001, 1), 'b.avi': noise(14_000_000, 2), 'c.bin': noise(11_111_111, 3) };
    const settings = {
      memory: '16MiB',
      viewers: { resume: '200ms' },
      media: { fallback_rate: '2Mbit', ffprobe: false },
    };
    const { open, status, logged } = await serving(files, {
      ...settings,
      scheduler: { work_ahead, round: work_ahead ? '250ms' : '50ms' },
    });
    let comparedBytes = 0;
    const client = async (seed) => {
      const random = seededRandom(seed);
      for (let i = 0; i < 25; i++) {
        const [name, content] = Object.entries(files)[Math.floor(3 * random())];
        let offset = Math.floor(random() * content.length);
        const end = Math.min(content.length, offset + Math.ceil((work_ahead ? 6e6 : 1e5) ** random()));
        const quitAt = random() < 0.4 ? offset + random() * (end - offset) : Infinity;
        const answer = await open(`/media/${name}?viewer=${seed % 4}`, { range: `bytes=${offset}-${end - 1}` });
        if (answer.status === 503) continue;
        for await (const chunk of answer.response) {
          expect(chunk.equals(content.subarray(offset, (offset += chunk.length)))).toBe(true);
          comparedBytes += chunk.length;
          if (offset > quitAt) break;
        }
        if (quitAt === Infinity) expect(offset).toBe(end);
      }
    };
    await Promise.all(Array.from({ length: 12 }, (_, seed) => client(seed)));
    expect(comparedBytes).toBeGreaterThan(work_ahead ? 3e7 : 1e6);
    await eventually(async () =>
      expect(await status()).toMatchObject({ viewers: { current: 0 }, memory: { usedBytes: 0 } }),
    );
    expect(logged.filter((line) => line.startsWith('error'))).toEqual([]);
  },
);

test('a response never mixes two versions of a file', async () => {
  const [before, after] = [noise(60 << 20, 1), noise(60 << 20, 2)];
  const { open, get, path, logged } = await serving(
    { 'kept.avi': before, 'cut.avi': before },
    { memory: '32MiB', media: { fallback_rate: '1Mbit' } },
  );
  const [kept, cut] = [await open('/media/kept.avi'), await open('/media/cut.avi')];
  writeFileSync(join(path, '.new'), after);
  renameSync(join(path, '.new'), join(path, 'kept.avi'));
  writeFileSync(join(path, 'cut.avi'), after, { flag: 'r+' });

  expect(before.equals(await kept.body())).toBe(true);
  const chunks = [];
  await expect(cut.response.forEach((chunk) => void chunks.push(chunk))).rejects.toThrow('aborted');
  const received = Buffer.concat(chunks);
  expect(received.equals(before.subarray(0, received.length))).toBe(true);
  expect(logged).toContainEqual(expect.stringContaining('cut.avi changed while it was being read'));
  for (const name of ['kept.avi', 'cut.avi']) expect(after.equals((await get(`/media/${name}`)).body)).toBe(true);
});
