import { randomBytes } from 'node:crypto';
import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startOrigin } from '../../support/origin.js';
import { answering, clientOf, drain, patiently, startRawServer, timeoutMs } from './rig.js';

const film = randomBytes(1_000_000);
const ok = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';

test.each([
  [true, {}],
  ['chunked', {}],
  ['close', { range: 'bytes=0-' }],
])('with length %s, a cut body gives what came and then throws', async (length, headers) => {
  const origin = await startOrigin({ film }, { length, cutAfter: { bytes: 600_000, times: 1 } });
  const { client, get } = clientOf(origin.url);
  const { bytes, error } = await get('film', headers);
  expect(bytes.equals(film.subarray(0, 600_000))).toBe(true);
  expect(error).toMatchObject({ kind: 'down', message: client.lastError });
  const again = await get('film', headers);
  expect([again.bytes.equals(film), again.error, client.failures]).toEqual([true, undefined, 1]);
});

const part = 'HTTP/1.1 206 Partial\r\nContent-Range: bytes 0-1/9\r\n';
test.each([
  ['more than its length', `${ok}surplus`, 'ok', undefined],
  ['more than its range', `${part}Transfer-Encoding: chunked\r\n\r\n1\r\no\r\n3\r\nkay\r\n0\r\n\r\n`, 'o', 'refused'],
  ['less than its range', `${part}Transfer-Encoding: chunked\r\n\r\n1\r\no\r\n0\r\n\r\n`, 'o', 'down'],
  ['no last chunk', 'HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n', 'ok', 'down'],
  ['a 304 with a length', 'HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n', '', undefined],
  ['early hints', `HTTP/1.1 103 Early Hints\r\n\r\n${ok}`, 'ok', undefined],
])('an answer with %s', async (_name, reply, text, kind) => {
  const { get } = clientOf((await startRawServer((socket) => socket.end(reply))).url);
  for (let count = 0; count < 2; count++) {
    const { bytes, error } = await get('a');
    expect([String(bytes), error?.kind]).toEqual([text, kind]);
  }
});

test.each([
  ['another protocol', 'SSH-2.0\r\n'],
  ['two lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nok'],
  ['an endless head', `HTTP/1.1 200 OK\r\n${'A: b\r\n'.repeat(40_000)}\r\n`],
])('%s is refused', async (_name, reply) => {
  const server = await startRawServer((socket) => socket.end(reply));
  await expect(clientOf(server.url).ask('a')).rejects.toMatchObject({ kind: 'refused' });
});

test('a request is sent again if its kept-alive socket dies, but not if a new one does', async () => {
  let isDying = false;
  const server = await startRawServer((socket, count) => (count > 1 || isDying ? socket.destroy() : socket.write(ok)));
  const { client, get } = clientOf(server.url);
  await Promise.all([get('a'), get('a')]);
  expect(String((await get('a')).bytes)).toBe('ok');
  expect([client.requests, client.failures]).toEqual([4, 0]);
  isDying = true;
  await expect(get('a')).rejects.toMatchObject({ kind: 'down' });
  expect([client.requests, client.failures]).toEqual([6, 1]);
});

test.each(['http', 'https'])('silence from an %s origin is a stall, and the socket is closed', async (scheme) => {
  const server = await startRawServer(() => undefined);
  const { clock, ask } = clientOf(server.url.replace('http', scheme));
  const asked = ask('a');
  await expect.poll(() => server.sockets[0]?.bytesRead, patiently).toBeGreaterThan(0);
  clock.advance(timeoutMs);
  await expect(asked).rejects.toMatchObject({ kind: 'stalled', message: expect.stringContaining('within 5 s') });
  await expect.poll(() => server.sockets.map((socket) => socket.destroyed), patiently).toEqual([true]);
});

test('silence in a body is a stall', async () => {
  const origin = await startOrigin({ film }, { stallAfter: 1000 });
  const { client, clock, get } = clientOf(origin.url);
  const got = get('film');
  await expect.poll(() => client.bytes, patiently).toBe(1000);
  clock.advance(timeoutMs);
  expect(await got).toMatchObject({ bytes: film.subarray(0, 1000), error: { kind: 'stalled' } });
  await expect.poll(() => origin.open, patiently).toBe(0);
});

test.each([true, 'chunked', 'close'])('with length %s, a resting reader holds the origin back', async (length) => {
  const long = Buffer.concat(Array(8).fill(film));
  const origin = await startOrigin({ long }, { length });
  const { client, clock, ask } = clientOf(origin.url);
  const body = (await ask('long')).body[Symbol.asyncIterator]();
  const first = await body.next();
  await sleep(100);
  clock.advance(10 * timeoutMs);
  expect(client.bytes).toBeLessThan(1_000_000);
  const { bytes, error } = await drain(body);
  expect([Buffer.concat([first.value, bytes]).equals(long), error]).toEqual([true, undefined]);
});

test('an unread body that fills the queue exactly survives the closing of its socket', async () => {
  const body = film.subarray(0, 256 * 1024);
  const head = Buffer.from(`HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n`);
  const server = await startRawServer((socket) => socket.end(Buffer.concat([head, body])));
  const answer = await clientOf(server.url).ask('a');
  await expect.poll(() => server.sockets[0].destroyed, patiently).toBe(true);
  const { bytes, error } = await drain(answer.body);
  expect([bytes.equals(body), error]).toEqual([true, undefined]);
});

test('aborting, discarding and leaving a body each free its connection, and are no failure', async () => {
  const origin = await startOrigin({ film }, { stallAfter: 1000 });
  const { client, ask } = clientOf(origin.url, { connectionsMax: 1 });
  const leaving = new AbortController();
  const { signal } = leaving;
  (await ask('film', {}, { signal })).discard();
  for await (const chunk of (await ask('film', {}, { signal })).body) if (chunk.length > 0) break;
  expect(getEventListeners(signal, 'abort')).toEqual([]);
  const drained = drain((await ask('film', {}, { signal })).body);
  const waiting = ask('film', {}, { signal });
  leaving.abort('gone');
  await expect(waiting).rejects.toBe('gone');
  expect((await drained).error).toBe('gone');
  await expect(ask('film', {}, { signal })).rejects.toBe('gone');
  await expect.poll(() => origin.open, patiently).toBe(0);
  expect([origin.connections, client.failures, (await ask('absent')).status]).toEqual([3, 0, 404]);
});

test('beyond the limit of connections, questions wait their turn, and not for ever', async () => {
  const origin = await startOrigin({ film }, { stallAfter: 0 });
  const { clock, ask } = clientOf(origin.url, { connectionsMax: 1 });
  const first = await ask('film');
  const [second, ...others] = Array.from({ length: 1024 }, () => ask('film'));
  await expect(ask('film')).rejects.toMatchObject({ kind: 'busy' });
  first.discard();
  expect((await second).status).toBe(200);
  clock.advance(timeoutMs);
  expect(new Set((await Promise.allSettled(others)).map(({ reason }) => reason.kind))).toEqual(new Set(['busy']));
  expect(origin.requests.length).toBe(2);
});

test('stopping ends bodies, questions and waits', async () => {
  const origin = await startOrigin({ film }, { stallAfter: 0, intercept: ({ url }) => url === '/silent' });
  const { client, ask } = clientOf(origin.url, { connectionsMax: 2 });
  const drained = drain((await ask('film')).body);
  const asked = Promise.allSettled(['silent', 'film', 'film', 'film'].map((key) => ask(key)));
  await expect.poll(() => origin.open, patiently).toBe(2);
  await client.stop();
  const errors = [(await drained).error, ...(await asked).map(({ reason }) => reason)];
  expect(errors.map(({ message }) => message)).toEqual(Array(5).fill('Rondo is stopping'));
  await expect.poll(() => origin.open, patiently).toBe(0);
});

test.each([
  [429, { 'retry-after': '7' }, 7000],
  [429, {}, 1000],
  [429, { 'retry-after': '-1' }, 1000],
  [503, { 'retry-after': '86400' }, 600_000],
  [503, { 'retry-after': 'Sun, 06 Nov 1994 08:50:07 GMT', date: 'Sun, 06 Nov 1994 08:49:37 GMT' }, 30_000],
])('after %d with %j the origin is left alone for %d ms', async (status, headers, retryAfterMs) => {
  const origin = await startOrigin({ film }, { intercept: answering(status, headers) });
  const { clock, ask } = clientOf(origin.url);
  await expect(ask('film')).rejects.toMatchObject({ kind: 'busy', retryAfterMs });
  origin.options.intercept = undefined;
  clock.advance(retryAfterMs - 1);
  await expect(ask('other')).rejects.toMatchObject({ kind: 'busy', retryAfterMs: 1 });
  clock.advance(1);
  expect([(await ask('film')).status, origin.requests.length]).toEqual([200, 2]);
});

test("one viewer's 429 and a plain 503 hold back nobody", async () => {
  const origin = await startOrigin({}, { intercept: answering(429) });
  const { client, ask } = clientOf(origin.url);
  await expect(ask('a', { cookie: 'a=b' })).rejects.toMatchObject({ kind: 'busy' });
  await expect(ask('a', { authorization: 'a' })).rejects.toMatchObject({ kind: 'busy' });
  origin.options.intercept = answering(503);
  expect([(await ask('a')).status, (await ask('a')).status]).toEqual([503, 503]);
  expect([client.failures, client.lastError]).toEqual([4, expect.stringContaining('answered 503')]);
});
