import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Networks, subscriberOf } from '../../src/access/addresses.js';
import { Quotas } from '../../src/access/quotas.js';
import { Door } from '../../src/http/door.js';
import { replyError } from '../../src/http/replies.js';
import { ask, eventually } from '../support/daemon.js';
import { FILM, sendRaw, serveSite } from '../support/site.js';

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['::FFFF:c000:201', '192.0.2.1'],
  ['2001:DB8:0:07:1:2:3:4', '2001:db8:0:7::/64'],
  ['2001:db8::7:1:2:3:4', '2001:db8:0:7::/64'],
  ['2001:db8::', '2001:db8:0:0::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
])('%s counts as %s', (address, subscriber) => {
  expect(subscriberOf(address)).toBe(subscriber);
});

test('a connection past the limit of its address is told so, and a closed one makes room', async () => {
  const door = new Door(new Quotas({ connections: 9, connectionsPerAddress: 2, exempt: new Networks([]) }), {});
  const server = createServer((request, response) => {
    try {
      door.check(request);
      response.end();
    } catch (error) {
      replyError(response, error);
    }
  });
  const connected = vi.fn();
  door.watch(server.on('connection', connected));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const [{ socket }] = [await sendRaw(url, ''), await sendRaw(url, '')];
  await eventually(() => expect(connected).toHaveBeenCalledTimes(2));
  expect(await ask(url, '/')).toMatchObject({ status: 429, headers: { 'retry-after': '5' } });
  socket.destroy();
  await eventually(async () => expect((await ask(url, '/')).status).toBe(200));
});

test('one address leaves places for others, and each limit has its status', async () => {
  const { open, get, reload, url, status, logged } = await serveSite({
    network: { link: '210Mbit' },
    http: { trusted_proxies: ['127.0.0.1'] },
  });
  let count = 0;
  const watch = (address, headers = {}) =>
    open(`${FILM}?viewer=${count++}`, { ...(address && { 'x-forwarded-for': address }), ...headers });
  const fill = async (addressOf) => {
    for (let admitted = 0; ; admitted++) {
      const answer = await watch(addressOf(admitted));
      if (answer.status !== 200) return [admitted, answer.status, JSON.parse(await answer.body()).error];
    }
  };
  // The link carries 21. A sixteenth for one address would leave 5, which is less than a quarter.
  const greedy = await fill((index) => `2001:db8::${index + 1}`);
  expect(greedy).toEqual([15, 429, 'this address has its share of the viewers']);
  expect((await status()).viewers.current).toBe(15);
  expect(logged.at(-1)).toMatch(/^warn: refused 2001:db8::16: this address has its share/);
  const seek = await open(`${FILM}?viewer=0`, { 'x-forwarded-for': '2001:db8::1', range: 'bytes=50000000-' });
  expect(seek.status).toBe(206);
  seek.hangUp();
  expect((await watch('192.0.2.1')).status).toBe(200);
  expect((await fill(() => undefined)).slice(0, 2)).toEqual([5, 503]);

  await reload({ network: {}, limits: { viewers_per_address: 2, connections_per_address: 3, exempt: ['192.0.2.9'] } });
  expect((await fill(() => '192.0.2.2')).slice(0, 2)).toEqual([2, 429]);
  for (let index = 0; index < 4; index++) expect((await watch('192.0.2.9')).status).toBe(200);
  const busy = await get('/media/a.vtt', { 'x-forwarded-for': '2001:db8::ffff' });
  expect([busy.status, JSON.parse(busy.body).error]).toEqual([429, 'this address has too many connections']);

  await reload({ limits: { header_size: '1KiB' } });
  expect((await get('/healthz', { cookie: 'a'.repeat(1100) })).status).toBe(431);
  await reload({ limits: { header_timeout: '100ms' } });
  const slow = [await sendRaw(url, ''), await sendRaw(url, 'GET /healthz HTTP/1.1\r\nHo')];
  for (const { answer } of slow) expect(await answer).toMatch(/^HTTP\/1.1 408/);
  await reload({ limits: { connections: 5 } });
  expect(JSON.parse((await get('/healthz')).body).error).toBe('the server has too many connections');
});

test("a released viewing no longer counts against its address, and its owner's own release still runs", () => {
  const quotas = new Quotas({ viewersPerAddress: 1, viewerShare: 1, exempt: new Networks([]) });
  const onRelease = vi.fn();
  const first = { seating: {}, onRelease };
  expect([quotas.hold('192.0.2.1', first), quotas.hold('192.0.2.1', { seating: {} })]).toEqual([true, false]);
  first.onRelease();
  expect([onRelease.mock.calls.length, quotas.hold('192.0.2.1', { seating: {} })]).toEqual([1, true]);
});
