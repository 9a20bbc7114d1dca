import { expect, test } from 'vitest';
import { TOKEN } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';
import { KIB, sharedProxy } from '../support/proxy.js';

const [clip, next] = [noise(200 * KIB), noise(200 * KIB, 2)];
const reuse = sharedProxy();

/** Each file's Cache-Control is its name. */
function rig(...rules) {
  const files = Object.fromEntries(rules.map((rule) => [`${rule}.mp4`, clip]));
  const headers = ({ url }) => ({ 'cache-control': decodeURIComponent(url.slice(1, -'.mp4'.length)) });
  return reuse(files, { headers });
}

test('no-store and private answers are fetched for each viewer, and never kept', async () => {
  const { origin, proxy } = await rig('no-store', 'private');
  for (const rule of ['no-store', 'private']) {
    const headers = await proxy.expectBody(`${rule}.mp4`, clip);
    expect(headers).toMatchObject({ 'cache-control': rule, 'cache-status': 'Rondo; fwd=bypass' });
    origin.put(`${rule}.mp4`, next);
    await proxy.expectBody(`${rule}.mp4`, next.subarray(5), { range: 'bytes=5-' });
  }
  expect(await proxy.state()).toMatchObject({ usedBytes: 0, titles: 0 });
});

test('max-age is served without asking, and then revalidated', async () => {
  const { origin, proxy } = await rig('max-age=600', 'max-age=1');
  await proxy.expectBody('max-age=600.mp4', clip);
  const asked = origin.requests.length;
  origin.put('max-age=600.mp4', next);
  expect((await proxy.expectBody('max-age=600.mp4', clip))['cache-control']).toBe('max-age=600');
  expect(origin.requests.length).toBe(asked);

  await proxy.expectBody('max-age=1.mp4', clip);
  await eventually(async () => expect((await proxy.cached('max-age=1.mp4')).fresh).toBe(false));
  await proxy.expectBody('max-age=1.mp4', clip);
  expect(origin.requests.at(-1)!.status).toBe(304);
  expect(origin.bytesSent).toBe(2 * clip.length);
});

test('what must be revalidated follows each change, and is not served stale', async () => {
  const rules = ['no-cache', 's-maxage=0', 'max-age=0,must-revalidate'];
  const { origin, proxy } = await rig(...rules);
  for (const rule of rules) {
    await proxy.expectBody(`${rule}.mp4`, clip);
    origin.put(`${rule}.mp4`, next);
    await proxy.expectBody(`${rule}.mp4`, next);
  }
  await origin.down();
  for (const rule of rules) expect((await proxy.get(`/media/${rule}.mp4`)).status).toBe(502);
});

test('a live playlist stays fresh, and each of its segments leaves the origin once', async () => {
  const headers = ({ url }) => (url.endsWith('.m3u8') ? { 'cache-control': 'no-cache' } : {});
  const { origin, proxy } = await reuse({}, { headers });
  let bytes = 0;
  for (let number = 1; number <= 4; number++) {
    const playlist = Buffer.from(`#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:${number}\n#EXTINF:2,\n${number}.ts\n`);
    const segment = noise(150 * KIB, number);
    origin.put('live/index.m3u8', playlist);
    origin.put(`live/${number}.ts`, segment);
    bytes += playlist.length + segment.length;
    for (let viewer = 0; viewer < 3; viewer++) {
      await proxy.expectBody('live/index.m3u8', playlist);
      const answered = await proxy.expectBody(`live/${number}.ts`, segment);
      expect(answered['cache-status']).toBe(viewer === 0 ? 'Rondo; fwd=miss' : 'Rondo; hit');
    }
  }
  expect(origin.bytesSent).toBe(bytes);

  origin.options.headers = undefined;
  origin.put('silent.m3u8', clip);
  expect((await proxy.expectBody('silent.m3u8', clip))['cache-control']).toBe('no-cache');
  origin.put('silent.m3u8', next);
  await eventually(() => proxy.expectBody('silent.m3u8', next));
});

test("an answer to a viewer's credentials goes to that viewer alone", async () => {
  const { origin, proxy } = await reuse({ 'open.mp4': clip });
  origin.options.intercept = ({ url, headers: { authorization, cookie } }, response) => {
    const user = authorization ?? cookie;
    if (user) return response.writeHead(200, { 'cache-control': 'max-age=600', etag: '"one"' }).end(`for ${user}`);
    return url === '/own.mp4' && response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
  };
  const users = [{ authorization: 'Bearer a' }, { authorization: 'Bearer b' }, { cookie: 'id=c' }, { cookie: 'id=d' }];
  await Promise.all(users.map((user) => proxy.expectBody('own.mp4', Buffer.from(`for ${Object.values(user)}`), user)));
  expect(await proxy.get('/media/own.mp4')).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });

  await proxy.expectBody('hidden.mp4', Buffer.from('for id=c'), users[2]);
  expect((await proxy.get('/media/hidden.mp4')).status).toBe(404);

  await proxy.expectBody('open.mp4', Buffer.from('for Bearer a'), users[0]);
  await proxy.expectBody('open.mp4', clip, users[2]);
  await proxy.expectBody('open.mp4', clip);
  await proxy.get('/media/own.mp4', { authorization: `Bearer ${TOKEN}` });
  expect(JSON.stringify(origin.requests)).not.toContain(TOKEN);
  expect((await proxy.state()).titles).toBe(1);
});

test('an answer that varies by cookie, or sets one, is not shared', async () => {
  const { origin, proxy } = await reuse({});
  let visitors = 0;
  origin.options.intercept = ({ url, headers }, response) =>
    url === '/varies.txt'
      ? response.writeHead(200, { vary: 'Cookie' }).end(`for ${headers.cookie}`)
      : response.writeHead(200, { 'set-cookie': `id=${++visitors}` }).end('welcome');
  for (const cookie of ['id=a', 'id=b']) await proxy.expectBody('varies.txt', Buffer.from(`for ${cookie}`), { cookie });
  const visit = async () => (await proxy.get('/media/sets.txt')).headers['set-cookie'];
  expect(await visit()).not.toEqual(await visit());
});

test('a query is part of the key, is only sent, or is dropped', async () => {
  const { origin, proxy } = await reuse({});
  origin.options.intercept = ({ url }, response) => response.writeHead(200, { etag: '"one"' }).end(url);
  const bodies = async (queries) => {
    await proxy.reload({ origin: { url: origin.url, queries } });
    const seen: string[] = [];
    for (const query of ['q=1', 'q=2', 'q=1&viewer=x'])
      seen.push(`${(await proxy.get(`/media/${queries}?${query}`)).body}`);
    return seen;
  };
  expect(await bodies('keep')).toEqual(['/keep?q=1', '/keep?q=2', '/keep?q=1']);
  expect(await bodies('ignore')).toEqual(['/ignore?q=1', '/ignore?q=1', '/ignore?q=1']);
  expect(await bodies('drop')).toEqual(['/drop', '/drop', '/drop']);
  expect(origin.requests.length).toBe(4);
});
