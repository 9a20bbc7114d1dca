import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { signedUrl } from '../../src/access/signatures.js';
import { checkPageAccess } from '../../src/http/admin-access.js';
import { TOKEN } from '../support/array.js';
import { startOrigin } from '../support/origin.js';
import { serveProxy } from '../support/proxy.js';
import { scratchFolder } from '../support/scratch.js';
import { certify, FILM, KEY, sendRaw, serveSite, SUBTITLES } from '../support/site.js';

const BEARER = { authorization: `Bearer ${TOKEN}` };
const basic = (password) => ({ authorization: `Basic ${btoa(`anyone:${password}`)}` });
const PAGES = ['/', '/api/status', '/api/titles', '/metrics'];
const inAnHour = () => Math.floor(Date.now() / 1000) + 3600;

test('only media and health are open to a request that is not plainly local', async () => {
  const { statusOf, get, url, reload } = await serveSite({ admin: { token: TOKEN } });
  const remotes = [
    ...[{ 'x-forwarded-for': '127.0.0.1' }, { forwarded: 'for=192.0.2.1' }, { 'x-real-ip': '192.0.2.1' }],
    ...[{ via: '1.1 proxy' }, { 'x-forwarded-proto': 'https' }],
    ...[{ host: 'rebound.example:8080' }, { host: '127.0.0.1.example' }, { host: 'localhost.example' }],
  ];
  for (const remote of remotes) {
    for (const page of PAGES) expect(await statusOf(page, remote), JSON.stringify(remote)).toBe(401);
    for (const open of ['/healthz', '/readyz', '/media/a.vtt']) expect(await statusOf(open, remote)).toBe(200);
  }
  for (const host of ['localhost', 'LOCALHOST:1', '[::1]:80', '127.0.0.2:80'])
    expect(await statusOf('/api/status', { host }), host).toBe(200);
  const bareNginx = await sendRaw(url, 'GET /api/status HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n');
  expect(await bareNginx.answer).toMatch(/^HTTP\/1.1 401/);

  const [remote] = remotes;
  expect((await get('/', remote)).headers['www-authenticate']).toMatch(/^Basic realm=/);
  for (const page of [...PAGES, '/api/jobs']) {
    const tries = [BEARER, basic(TOKEN), basic(`${TOKEN}x`)].map((given) => statusOf(page, { ...remote, ...given }));
    expect(await Promise.all(tries), page).toEqual([200, 200, 401]);
  }
  const scrub = (headers) => statusOf('/api/scrub', headers, { method: 'POST' });
  expect([await scrub({}), await scrub(basic(TOKEN)), await scrub(BEARER)]).toEqual([401, 401, 202]);

  await reload({ admin: {} });
  expect(await statusOf('/metrics', { ...remote, ...BEARER })).toBe(403);
});

test.each([
  ['192.0.2.1', false],
  ['::ffff:192.0.2.1', false],
  ['::ffff:127.0.0.1', true],
  ['::1', true],
])('a socket from %s may read pages without the token: %s', (remoteAddress, may) => {
  const request = { method: 'GET', httpVersion: '1.1', socket: { remoteAddress }, headers: { host: 'localhost' } };
  const check = () => checkPageAccess({ token: TOKEN, trusted: false }, request, false);
  if (may) expect(check).not.toThrow();
  else expect(check).toThrow('needs the token');
});

test("another site's page can neither read nor change, whatever the browser holds", async () => {
  const { statusOf, url } = await serveSite({ admin: { token: TOKEN }, http: { cors_origins: ['*'] } });
  const strangers = [
    ...[{ origin: 'https://other.example' }, { origin: 'null' }, { origin: 'http://127.0.0.1:1' }],
    ...[{ 'sec-fetch-site': 'same-site' }, { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'iframe' }],
  ];
  for (const stranger of strangers) {
    expect(await statusOf('/api/status', { ...stranger, ...basic(TOKEN) })).toBe(403);
    expect(await statusOf('/api/scrub', { ...stranger, ...BEARER }, { method: 'POST' })).toBe(403);
    expect(await statusOf('/media/a.vtt', stranger)).toBe(200);
  }
  const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };
  expect(await statusOf('/', link)).toBe(200);
  expect(await statusOf('/api/scrub', { ...link, ...BEARER }, { method: 'POST' })).toBe(403);
  expect(await statusOf('/api/scrub', { origin: url, ...BEARER }, { method: 'POST' })).toBe(202);
});

test('with a key, media needs a signature and the list needs the token, on loopback too', async () => {
  const { statusOf, get, reload } = await serveSite({ admin: { token: TOKEN }, signing: { keys: [KEY] } });
  const errorOf = async (url) => JSON.parse((await get(url)).body).error;
  const url = signedUrl(KEY, 'é "1".vtt', inAnHour());
  expect((await get(`${url}&viewer=1`, { host: 'another.example' })).body).toEqual(SUBTITLES);
  expect(await errorOf('/media/a.vtt')).toMatch('needs a signed URL');
  expect(await errorOf('/media/absent.vtt')).toMatch('needs a signed URL');
  expect(await errorOf(`/media/a.vtt?${url.split('?')[1]}`)).toMatch('signature is wrong');
  expect(await errorOf(signedUrl(KEY, 'a.vtt', 1))).toMatch('has expired');
  expect([await statusOf('/media/a.vtt', BEARER), await statusOf('/media/a.vtt', basic(TOKEN))]).toEqual([200, 403]);

  const playlist = signedUrl(KEY, 'show/main.m3u8', inAnHour(), 1);
  const follow = (link) => statusOf(new URL(link, `http://host${playlist}`).pathname);
  expect(await Promise.all(['', 'low/1.vtt', '../shows/1.vtt', '../a.vtt'].map(follow))).toEqual([200, 200, 403, 403]);
  expect(await statusOf(playlist.replace('main.m3u8', '%2e%2e%2fa.vtt'))).toBe(403);

  expect(await Promise.all(PAGES.map((page) => statusOf(page)))).toEqual([401, 401, 401, 200]);
  const { titles } = JSON.parse((await get('/api/titles', BEARER)).body);
  expect(titles).toHaveLength(6);
  for (const title of titles) expect(await statusOf(title.url, {}, { method: 'HEAD' })).toBe(200);

  const key_file = join(scratchFolder(), 'keys');
  writeFileSync(key_file, `\uFEFF# The new one first\r\n${KEY}-new\r\n\r\n${KEY} \r\n`);
  await reload({ signing: { key_file } });
  expect([await statusOf(url), await statusOf(signedUrl(`${KEY}-new`, 'a.vtt', inAnHour()))]).toEqual([200, 200]);
  writeFileSync(key_file, '\n');
  await expect(reload({ signing: { key_file } })).rejects.toThrow('give 1 to 8 keys');
  writeFileSync(key_file, `${KEY}-new`);
  await reload({ signing: { key_file } });
  expect(await statusOf(url)).toBe(403);
});

test('a viewer in mid-film seeks after the expiry, and nobody begins', async ({ onTestFinished }) => {
  const { open } = await serveSite({ signing: { keys: [KEY] }, http: { trusted_proxies: ['127.0.0.1'] } });
  const url = signedUrl(KEY, 'film.avi', inAnHour());
  expect((await open(url)).status).toBe(200);
  const later = vi.spyOn(Date, 'now').mockReturnValue(1000 * inAnHour() + 3_600_000);
  onTestFinished(() => later.mockRestore());
  const seek = { range: 'bytes=50000000-' };
  const tries = [seek, {}, { range: 'bytes=0-' }, { ...seek, 'x-forwarded-for': '192.0.2.1' }];
  expect(await Promise.all(tries.map(async (headers) => (await open(url, headers)).status))).toEqual([
    206, 403, 403, 403,
  ]);
});

test('the origin sees neither the token nor a signature', async () => {
  const origin = await startOrigin(
    { 'a.vtt': SUBTITLES, 'b.vtt': SUBTITLES },
    { headers: { 'cache-control': 'private' } },
  );
  const { get } = await serveProxy(origin, { signing: { keys: [KEY] } });
  expect((await get(`${signedUrl(KEY, 'a.vtt', inAnHour())}&v=2`, basic(TOKEN))).body).toEqual(SUBTITLES);
  expect((await get(signedUrl(KEY, 'b.vtt', inAnHour(), 0), BEARER)).body).toEqual(SUBTITLES);
  const seen = new Set(origin.requests.map(({ url, headers }) => `${url} ${headers.authorization}`));
  expect([...seen]).toEqual(['/a.vtt?v=2 undefined', '/b.vtt undefined']);
});

test('TLS serves, takes a renewed certificate under a viewer, and names what is wrong with a bad one', async (context) => {
  const [tls, renewed] = [certify(context, 'old'), certify(context, 'new')];
  const ca = [tls, renewed].map(({ certificate }) => readFileSync(certificate));
  const { url, open, reload, stop } = await serveSite({ tls });
  const name = async () => {
    const { response, body } = await open('/media/a.vtt', {}, { ca });
    const { subject } = response.socket.getPeerCertificate();
    expect(await body()).toEqual(SUBTITLES);
    return subject.CN;
  };
  expect([url.split(':')[0], await name()]).toEqual(['https', 'old']);
  const viewer = await open(FILM, { range: 'bytes=0-19999999' }, { ca });

  const faults = [
    [{ ...tls, key: renewed.key }, 'is not the key of the first certificate'],
    [{ ...tls, key: tls.certificate }, 'holds no private key'],
    [{ ...tls, certificate: tls.key }, 'holds no certificate'],
    [{ ...tls, key: `${tls.key}.absent` }, /tls.key: .* no such file/],
    [{ key: tls.key }, 'tls.certificate: it is missing'],
  ];
  for (const [bad, words] of faults) await expect(async () => reload({ tls: bad })).rejects.toThrow(words);
  expect([await reload({ tls: {} }), await name()]).toEqual([['tls.certificate', 'tls.key'], 'old']);
  for (const file of ['certificate', 'key']) copyFileSync(renewed[file], tls[file]);
  expect([await reload(), await name()]).toEqual([[], 'new']);
  expect((await viewer.body()).equals(Buffer.alloc(20e6))).toBe(true);

  const silent = await sendRaw(url, '');
  await stop();
  expect(await silent.answer).toBe('');
});
