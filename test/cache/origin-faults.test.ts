import { expect, test } from 'vitest';
import { eventually, noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { firstByteOf, holdFrom, KIB, MIB, serveProxy, sharedProxy, watch } from '../support/proxy.js';

const film = noise(MIB + 123);
const HALF = 512 * KIB;
const ignoresIfRange = { intercept: ({ headers }) => void delete headers['if-range'] };

const reuse = sharedProxy();

/** With `settings`, it has a daemon of its own. */
async function rig(options = {}, settings: object | undefined = undefined) {
  if (!settings) return reuse({ 'film.mp4': film }, options);
  const origin = await startOrigin({ 'film.mp4': film }, options);
  return { origin, proxy: await serveProxy(origin, settings) };
}

/** What is on the disks is the whole film and nothing else, since the origin is down when it is asked for. */
async function expectSoundCopy({ origin, proxy }, bytes = film) {
  await proxy.written(bytes.length);
  await origin.down();
  expect((await proxy.expectBody('film.mp4', bytes))['cache-status']).toBe('Rondo; hit');
  expect(proxy.logged.filter((line) => /^error(?!.*changed while it was being read)/.test(line))).toEqual([]);
}

/** Answers the first `times` requests for the second half like this. */
function failSecondHalf(origin, times, status, headers = {}) {
  const asked: number[] = [];
  origin.options.intercept = (request, response) =>
    firstByteOf(request.headers) >= HALF &&
    asked.push(performance.now()) <= times &&
    response.writeHead(status, headers).end('an error page');
  return asked;
}

test.for([
  ['always ignores Range', { ranges: false }],
  ['ignores Range on the last piece', { ranges: 'not-last' }],
  ['has only a weak ETag', { validator: 'weak' }],
  ['has only Last-Modified', { validator: 'date' }],
  ['has no validator', { validator: 'none' }],
  ['sends ranges with no Content-Length', { length: 'chunked' }],
  ['sends neither ranges nor Content-Length', { length: 'chunked', ranges: false }],
  ['cuts every long body short', { cutAfter: 100_000 }],
  ['cuts a body short and ignores Range', { cutAfter: { bytes: 300_000, times: 1 }, ranges: false }],
  ['stalls in a body', { stallAfter: { bytes: 100_000, times: 1 } }],
] as const)('an origin that %s gives right bytes and a sound copy', async ([, options]) => {
  const made = await rig(options, 'stallAfter' in options ? { origin: { timeout: '1s' } } : undefined);
  await made.proxy.expectBody('film.mp4', film.subarray(900_000), { range: 'bytes=900000-' });
  await made.proxy.expectBody('film.mp4', film);
  await expectSoundCopy(made);
});

test('a redirect in mid-title is followed only to a host on the allow-list', async () => {
  const [allowed, other] = [await startOrigin({ 'film.mp4': film }), await startOrigin({ 'film.mp4': film })];
  const { origin, proxy } = await rig({}, { origin: { redirects_to: [allowed.url], headers: { 'X-Key': 'secret' } } });
  await proxy.load('film.mp4', HALF);
  failSecondHalf(origin, Infinity, 302, { location: `${other.url}film.mp4` });
  expect((await proxy.range('film.mp4', HALF)).status).toBe(502);
  expect((await proxy.state()).origin.lastError).toContain('add it to origin.redirects_to');
  expect(other.connections).toBe(0);

  // Two servers agree on a file's ETag, though perhaps not on its date.
  failSecondHalf(origin, Infinity, 302, { location: `${allowed.url}film.mp4` });
  await proxy.expectBody('film.mp4', film);
  expect(allowed.bytesSent).toBe(film.length - HALF);
  expect(allowed.requests.map(({ headers }) => headers['x-key'])).not.toContain('secret');
  await expectSoundCopy({ origin, proxy });
});

test('a request cannot name a host, or leave the folder of the origin', async () => {
  const other = await startOrigin({ 'film.mp4': film });
  const origin = await startOrigin({ 'film.mp4': film });
  const proxy = await serveProxy({ url: `${origin.url}videos/` });
  const { host } = new URL(other.url);
  for (const path of [`/${host}/film.mp4`, `${other.url}film.mp4`, `@${host}/film.mp4`, '%2e%2e/film.mp4']) {
    expect([400, 404], path).toContain((await proxy.get(`/media/${path}`, { 'x-forwarded-host': host })).status);
  }
  await proxy.get('/media/film.mp4', { host });
  expect(other.connections).toBe(0);
  expect(origin.requests.filter(({ url }) => !url.startsWith('/videos/'))).toEqual([]);
});

test.for([
  ['ETag', noise(film.length, 2), {}],
  ['ETag that ignores If-Range', noise(film.length, 2), ignoresIfRange],
  ['length under the same ETag', noise(film.length + 1000, 2), { ...ignoresIfRange, headers: { etag: '"same"' } }],
] as const)('an origin with a changed %s never has two versions mixed', async ([, next, options]) => {
  const { origin, proxy } = await rig(options);
  await proxy.load('film.mp4', HALF);
  const { intercept } = origin.options;
  const release = holdFrom(origin, HALF);
  const hold = origin.options.intercept!;
  origin.options.intercept = (...exchange) => intercept?.(...exchange) ?? hold(...exchange);
  const answer = await proxy.open('/media/film.mp4');
  const viewer = watch(answer);
  origin.put('film.mp4', next);
  release();
  expect(await viewer.ended).toBe(false);
  expect(viewer.bytes().equals(film.subarray(0, viewer.bytes().length))).toBe(true);

  // A player that resumes is told by its If-Range to start again.
  const headers = await proxy.expectBody('film.mp4', next, {
    range: `bytes=${HALF}-`,
    'if-range': answer.headers.etag,
  });
  expect(headers.etag).not.toBe(answer.headers.etag);
  await expectSoundCopy({ origin, proxy }, next);
});

test('a change that is found before the first byte gives the new version at once', async () => {
  const { origin, proxy } = await rig();
  await proxy.load('film.mp4', HALF);
  const next = noise(2 * MIB, 2);
  origin.put('film.mp4', next);
  await proxy.expectBody('film.mp4', next.subarray(HALF), { range: `bytes=${HALF}-` });
  await proxy.expectBody('film.mp4', next);
});

test('with no validator, an answer that is cut short is not completed from another', async () => {
  const { origin, proxy } = await rig({ validator: 'none', stallAfter: { bytes: HALF, times: 1 } });
  const viewer = watch(await proxy.open('/media/film.mp4'));
  const next = noise(film.length, 2);
  origin.put('film.mp4', next);
  await origin.down();
  await origin.up();
  expect(await viewer.ended).toBe(false);
  expect(viewer.bytes().equals(film.subarray(0, viewer.bytes().length))).toBe(true);
  await proxy.expectBody('film.mp4', next);
  await expectSoundCopy({ origin, proxy }, next);
});

test('a body that only its connection ends is passed on and never kept, as a cut would not show', async () => {
  const { origin, proxy } = await rig({ length: 'close', ranges: false, cutAfter: HALF }, {});
  await proxy.get('/media/film.mp4');
  origin.options.cutAfter = undefined;
  expect((await proxy.expectBody('film.mp4', film))['cache-status']).toBe('Rondo; fwd=bypass');
  expect((await proxy.state()).usedBytes).toBe(0);
});

test('a long body with no Content-Length is cached once its length has been learnt', async () => {
  const { origin, proxy } = await rig({ length: 'chunked', ranges: false }, {});
  const long = noise(5 * MIB);
  origin.put('film.mp4', long);
  expect((await proxy.expectBody('film.mp4', long))['cache-status']).toBe('Rondo; fwd=bypass');
  expect((await proxy.expectBody('film.mp4', long))['cache-status']).toBe('Rondo; fwd=miss');
  await expectSoundCopy({ origin, proxy }, long);
});

test('an origin that never answers gives 504', async () => {
  const { proxy } = await rig({ intercept: () => true }, { origin: { timeout: '200ms' } });
  expect((await proxy.get('/media/film.mp4')).status).toBe(504);
});

test('a 429 in mid-title is waited out, and a long one is passed on while cached bytes are served', async () => {
  const { origin, proxy } = await rig({}, {});
  await proxy.load('film.mp4', HALF);
  const asked = failSecondHalf(origin, 1, 429, { 'retry-after': '1' });
  await proxy.expectBody('film.mp4', film);
  expect(asked[1] - asked[0]).toBeGreaterThan(990);

  origin.options.intercept = (_, response) => response.writeHead(429, { 'retry-after': '30' }).end();
  const before = origin.requests.length;
  for (const name of ['other.mp4', 'another.mp4']) {
    const { status, headers } = await proxy.get(`/media/${name}`);
    expect(status).toBe(503);
    expect(Number(headers['retry-after'])).toBeGreaterThan(10);
  }
  expect(origin.requests.length).toBe(before + 1);
  await expectSoundCopy({ origin, proxy });
});

test('a 404 is not remembered, and one in mid-title removes the title', async () => {
  const { origin, proxy } = await rig();
  expect((await proxy.get('/media/late.mp4')).status).toBe(404);
  origin.put('late.mp4', film);
  await proxy.load('late.mp4', HALF);
  origin.remove('late.mp4');
  expect((await proxy.range('late.mp4', HALF)).status).toBe(404);
  await proxy.written(0);
});

test('a 5xx gives 502 at the start, is tried again in mid-title, and is never kept', async () => {
  const { origin, proxy } = await rig({ intercept: (_, response) => response.writeHead(500).end('an error page') });
  expect((await proxy.get('/media/film.mp4')).status).toBe(502);
  origin.options.intercept = undefined;
  await proxy.load('film.mp4', HALF);
  const asked = failSecondHalf(origin, 2, 503);
  await proxy.expectBody('film.mp4', film);
  expect(asked.length).toBeGreaterThan(2);
  await expectSoundCopy({ origin, proxy });
});

test('with the origin down, stale bytes are served, and a viewer goes on when it returns', async () => {
  const { origin, proxy } = await rig({ headers: { 'cache-control': 'max-age=0' } });
  await proxy.load('film.mp4', HALF);
  await origin.down();
  await proxy.expectBody('film.mp4', film.subarray(1000, HALF), { range: `bytes=1000-${HALF - 1}` });
  expect((await proxy.get('/media/other.mp4')).status).toBe(502);
  const viewer = watch(await proxy.open('/media/film.mp4'));
  await eventually(() => expect(viewer.bytes().length).toBe(HALF));
  await origin.up();
  expect(await viewer.ended).toBe(true);
  expect(viewer.bytes().equals(film)).toBe(true);
});
