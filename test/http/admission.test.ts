import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, libraryOf, serve } from '../support/daemon.js';

const FILM = '/media/film.avi';

/** A server whose link has room for three viewers of a title that is too long for any socket buffer. */
async function smallServer(settings = {}) {
  const path = libraryOf({ 'film.avi': '', 'film.vtt': 'WEBVTT\n' });
  truncateSync(join(path, 'film.avi'), 2 ** 30);
  const media = { fallback_rate: '16Mbit', ffprobe: false };
  const daemon = await serve({
    library: [{ path, model: 'ssd' }],
    memory: '256MiB',
    media,
    network: { link: '70Mbit' },
    ...settings,
  });
  const fill = async (headersOf = () => ({})) => {
    const viewers = [];
    for (let i = 0; i < 3; i++) viewers.push(await daemon.open(FILM, headersOf(i)));
    expect(viewers.map(({ status }) => status)).toEqual([200, 200, 200]);
    return viewers;
  };
  const connected = (count) => eventually(async () => expect((await daemon.status()).viewers.connected).toBe(count));
  const stranger = async (headers = {}) => (await daemon.open(FILM, { 'user-agent': 'stranger', ...headers })).status;
  return { ...daemon, fill, connected, stranger };
}

test('viewers behind one address count separately, and the one too many is told why', async () => {
  const { fill, get, status } = await smallServer();
  await fill();
  const { status: code, headers, body } = await get(FILM);
  expect([code, headers['retry-after'], JSON.parse(body).resource]).toEqual([503, '10', 'network']);
  expect((await status()).viewers).toMatchObject({ current: 3, refused: { network: 1 } });
});

test('HEAD, probes and subtitles take no reservation, and are answered on a full server', async () => {
  const { fill, get, status } = await smallServer();
  const look = async () => [
    (await get(FILM, { 'user-agent': 'other' }, { method: 'HEAD' })).status,
    (await get(FILM, { 'user-agent': 'other', range: 'bytes=0-1' })).status,
    (await get('/media/film.vtt')).status,
  ];
  expect(await look()).toEqual([200, 206, 200]);
  expect((await status()).viewers.admitted).toBe(0);
  await fill();
  expect(await look()).toEqual([200, 206, 200]);
});

test('on a full server a seek is served, whether the old connection closes before or after', async () => {
  const { fill, open, connected, stranger, status } = await smallServer();
  const viewers = await fill((i) => ({ 'user-agent': `player ${i}` }));
  let [current] = viewers;
  for (let i = 1; i <= 10; i++) {
    if (i % 2) current.hangUp();
    const next = await open(FILM, { 'user-agent': 'player 0', range: `bytes=${i * 5e7}-` });
    current.hangUp();
    expect((current = next).status).toBe(206);
  }
  await connected(3);
  expect([await stranger(), (await status()).viewers.admitted]).toEqual([503, 3]);
});

test('a cookie lets a viewer seek to the first byte, from any address', async () => {
  const { fill, open } = await smallServer();
  const [first] = await fill();
  const cookie = first.headers['set-cookie'][0].split(';')[0];
  expect((await open(FILM, { cookie, range: 'bytes=0-' }, { localAddress: '127.0.0.2' })).status).toBe(206);
  expect((await open(FILM, { cookie: 'rondo_viewer=other', range: 'bytes=0-' })).status).toBe(503);
});

test('a viewer who disconnects keeps the place for the resume time, and no longer', async () => {
  const { fill, open, connected, stranger } = await smallServer({ viewers: { resume: '3s' } });
  const viewers = await fill((i) => ({ 'user-agent': `player ${i}` }));
  for (const viewer of viewers) viewer.hangUp();
  await connected(0);
  expect(await stranger()).toBe(503);
  expect((await open(FILM, { 'user-agent': 'player 1', range: 'bytes=9000-' })).status).toBe(206);
  await eventually(async () => expect(await stranger()).toBe(200));
});

test('a connection that takes nothing for the resume time is closed, and its place and memory come back', async () => {
  const { fill, status } = await smallServer({ viewers: { resume: '1s' } });
  await fill();
  await eventually(async () =>
    expect(await status()).toMatchObject({ viewers: { current: 0 }, memory: { usedBytes: 0 } }),
  );
});

test.each([
  [['127.0.0.0/8'], 503],
  [[], 200],
])('X-Forwarded-For counts only from a trusted proxy (%j)', async (trusted_proxies, newcomer) => {
  const { fill, open, connected } = await smallServer({ http: { trusted_proxies } });
  const [first] = await fill((i) => ({ 'x-forwarded-for': `192.0.2.${i}` }));
  first.hangUp();
  await connected(2);
  // The client wrote the first address itself, and the proxy the second.
  expect((await open(FILM, { 'x-forwarded-for': '192.0.2.0, 192.0.2.9' })).status).toBe(newcomer);
});

test('a full disk refuses in the name of the disk', async () => {
  const path = libraryOf({ 'film.avi': '' });
  truncateSync(join(path, 'film.avi'), 2 ** 30);
  const { open } = await serve({ library: [{ path, emulate: 'paper-1999' }], memory: '256MiB' });
  const answers = await Promise.all(Array.from({ length: 9 }, () => open(FILM)));
  const refused = answers.filter(({ status }) => status === 503);
  expect(refused).toHaveLength(3);
  expect(JSON.parse(await refused[0].body()).resource).toBe('disk');
});
