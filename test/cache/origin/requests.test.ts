import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needProgram } from '../../support/needs.js';
import { startOrigin } from '../../support/origin.js';
import { scratchFolder } from '../../support/scratch.js';
import { answering, clientOf } from './rig.js';

const film = randomBytes(100_000);

test('whole, ranged, conditional and missing objects come over one connection, and are counted', async () => {
  const origin = await startOrigin({ film });
  const { client, get } = clientOf(origin.url);
  const whole = await get('film', { 'accept-encoding': 'gzip', host: 'other.example', connection: 'close' });
  expect(whole.bytes.equals(film)).toBe(true);
  expect(await get('film', { range: 'bytes=10-19' })).toMatchObject({ status: 206, bytes: film.subarray(10, 20) });
  expect((await get('film', { 'if-none-match': whole.headers.etag })).status).toBe(304);
  expect((await get('absent')).status).toBe(404);
  const head = await get('film', {}, { method: 'HEAD' });
  expect(head).toMatchObject({ headers: { 'content-length': '100000' }, bytes: Buffer.alloc(0), error: undefined });
  expect(origin.connections).toBe(1);
  const host = new URL(origin.url).host;
  expect(origin.requests[0].headers).toMatchObject({ host, 'accept-encoding': 'identity', 'user-agent': 'rondo/test' });
  expect([client.requests, client.bytes, client.failures]).toEqual([5, 100_010, 0]);
});

test.each([
  ['videos', 'a/b.mp4', '/videos/a/b.mp4'],
  ['videos/', "a%7e{'}.mp4?q='%2f'&&b", "/videos/a%7e{'}.mp4?q='%2f'&&b"],
  ['videos?token=1', 'a', '/videos/a?token=1'],
  ['videos/?token=1#top', 'a?b=2', '/videos/a?token=1&b=2'],
  ['', '@other.example/a', '/@other.example/a'],
])('under /%s, the key %s is asked for as %s', async (base, key, url) => {
  const origin = await startOrigin();
  await clientOf(origin.url + base).get(key);
  expect(origin.requests.map((request) => request.url)).toEqual([url]);
});

test('a key that would leave the base is never sent', async () => {
  const origin = await startOrigin();
  const { ask } = clientOf(`${origin.url}videos/`);
  for (const key of ['../a', 'a/%2e%2E/b', '/a', `${origin.url}a`, 'a\\b', 'a b', 'a?b\r\nx: y', 'a#b', '', '?a']) {
    await expect(ask(key), key).rejects.toMatchObject({ kind: 'refused' });
  }
  expect(origin.connections).toBe(0);
});

test('a password in the URL is sent as Basic, and is in no message', async () => {
  const origin = await startOrigin({ film });
  const { client, ask, get } = clientOf(`${origin.url.replace('//', '//ann:s%40cret@')}?token=hidden`);
  await get('film', { authorization: 'Bearer viewer' });
  expect(origin.requests[0].headers.authorization).toBe(`Basic ${btoa('ann:s@cret')}`);
  await origin.down();
  await expect(ask('film')).rejects.toMatchObject({ kind: 'down', message: expect.stringContaining('ECONNREFUSED') });
  expect(client.lastError).not.toMatch(/cret|hidden/);
  await origin.up();
  await get('film');
  expect([client.failures, client.lastError]).toEqual([1, undefined]);
});

test.each([
  [{ url: 'ftp://ann:secret@127.0.0.1/' }, /^origin.url must be a URL that starts with http:\/\/ or https:\/\/$/],
  [{ redirectsTo: ['cdn.example'] }, /origin.redirects_to must be a URL/],
  [{ headers: { Range: 'bytes=0-1' } }, /cannot set Range/],
  [{ headers: { 'x-key': 'a\nb' } }, /"x-key" or its value/],
  [{ ca: 'ca.pem' }, /PEM/],
])('the options %j are refused', (options, message) => {
  expect(() => clientOf('http://127.0.0.1/', options)).toThrow(message);
});

test('Via tells a request that has come round from one of another Rondo', async () => {
  const origin = await startOrigin();
  const { client, get } = clientOf(origin.url);
  await get('a', { via: '1.1 edge' });
  const { via } = origin.requests[0].headers;
  expect(via).toMatch(/^1\.1 edge, 1\.1 [\w-]+$/);
  expect([`${via}, 1.0 next`, '1.1 edge', undefined].map((text) => client.isOwn(text))).toEqual([true, false, false]);
  expect(clientOf(origin.url).client.isOwn(via)).toBe(false);
});

test('a redirect keeps the range, and credentials go to the origin alone', async () => {
  const mirror = await startOrigin({ 'é.mp4': film });
  const location = Buffer.from(`${mirror.url.replace('//', '//ann:secret@')}é.mp4`).toString('latin1');
  const origin = await startOrigin();
  origin.options.intercept = (request, response) =>
    response.writeHead(302, { location: request.url === '/film' ? 'moved' : location }).end();
  const { get } = clientOf(origin.url, { redirectsTo: [mirror.url], headers: { 'X-Key': 'own' } });
  const viewer = { authorization: 'Bearer viewer', cookie: 'a=b' };
  expect((await get('film', { range: 'bytes=5-9', ...viewer })).bytes).toEqual(film.subarray(5, 10));
  expect(origin.requests[1]).toMatchObject({ url: '/moved', headers: { ...viewer, 'x-key': 'own' } });
  const sent = Object.keys(mirror.requests[0].headers).sort();
  expect(sent).toEqual(['accept-encoding', 'connection', 'host', 'range', 'user-agent', 'via']);
});

test('a redirect to a place that is not allowed contacts nobody', async () => {
  const other = await startOrigin({ film });
  const origin = await startOrigin();
  const { ask } = clientOf(origin.url);
  for (const location of [`${other.url}film?token=hidden`, other.url.slice(5), origin.url.replace('http', 'https')]) {
    origin.options.intercept = answering(307, { location });
    const error = await ask('film').catch((error) => error);
    expect(error).toMatchObject({ kind: 'refused', message: expect.stringContaining('origin.redirects_to') });
    expect(error.message).not.toContain('hidden');
  }
  for (const headers of [{}, { location: `blob:${origin.url}a` }, { location: 'http://' }, { location: ['a', 'b'] }]) {
    origin.options.intercept = answering(301, headers);
    await expect(ask('film')).rejects.toThrow('not to one http or https URL');
  }
  expect(other.connections).toBe(0);
});

test('five redirects are followed and six are not', async () => {
  const origin = await startOrigin({ 0: film });
  origin.options.intercept = ({ url }, response) =>
    url !== '/0' && response.writeHead(308, { location: `/${url.slice(1) - 1}` }).end('moved');
  const { get } = clientOf(origin.url, { connectionsMax: 1 });
  expect((await get('5')).status).toBe(200);
  await expect(get('6')).rejects.toThrow('more than 5 times');
});

test('HTTPS needs a trusted certificate for the right host', async (context) => {
  const openssl = needProgram(context, 'openssl');
  const certify = (address) => {
    const cwd = scratchFolder();
    const call =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert -subj /CN=test';
    execFileSync(openssl, [...call.split(' '), '-addext', `subjectAltName=IP:${address}`], { cwd, stdio: 'pipe' });
    return { key: readFileSync(join(cwd, 'key'), 'utf8'), cert: readFileSync(join(cwd, 'cert'), 'utf8') };
  };
  const [right, wrong] = [certify('127.0.0.1'), certify('127.0.0.2')];
  const origin = await startOrigin({ film }, { tls: right });
  expect((await clientOf(origin.url, { ca: right.cert }).get('film')).bytes.equals(film)).toBe(true);
  await expect(clientOf(origin.url).get('film')).rejects.toThrow(/self.signed certificate/);
  const impostor = await startOrigin({ film }, { tls: wrong });
  await expect(clientOf(impostor.url, { ca: wrong.cert }).get('film')).rejects.toThrow(/does not match/);
  expect([origin.requests.length, impostor.requests.length]).toEqual([1, 0]);
});
