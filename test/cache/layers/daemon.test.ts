import { expect, test } from 'vitest';
import { eventually, noise } from '../../support/daemon.js';
import { startOrigin } from '../../support/origin.js';
import { KIB, serveProxy } from '../../support/proxy.js';

const FILE_BYTES = 128 * KIB;
const filesNamed = (names) => Object.fromEntries(names.map((name, seed) => [name, noise(FILE_BYTES, seed)]));

/** Each file that is held, and its layer. */
async function layersIn(proxy) {
  const { titles } = (await proxy.call('GET', 'cache?limit=1000')).body;
  return Object.fromEntries(titles.map(({ path, layer }) => [path, layer?.number ?? null]));
}

/** Resolves once its response has ended in the daemon too, and all that is kept is on the disks. */
async function view(proxy, files, path) {
  const headers = await proxy.expectBody(path, files[path]);
  await eventually(async () => {
    const { titles } = (await proxy.call('GET', 'cache?limit=1000')).body;
    expect(titles.filter(({ viewers }) => viewers > 0)).toEqual([]);
    expect((await proxy.state()).usedBytes).toBe(titles.reduce((sum, { cachedBytes }) => sum + cachedBytes, 0));
  });
  return headers['cache-status'];
}

test.each(['lru-oilo', 'lru'])('under %s, upper layers are evicted and the base still plays', async (policy) => {
  const layers = ['a-1.bin', 'a-2.bin', 'a-3.bin'];
  const files = { ...filesNamed(layers), 'other.bin': noise(7 * FILE_BYTES, 9) };
  const origin = await startOrigin(files);
  const cache = { policy, capacity: '1MiB', staging_share: 0, layers: [{ files: ['*-1.bin', '*-2.bin', '*-3.bin'] }] };
  const proxy = await serveProxy(origin, { cache });
  // The base is the least recently used.
  for (const path of layers) await view(proxy, files, path);
  expect(await layersIn(proxy)).toEqual({ 'a-1.bin': 1, 'a-2.bin': 2, 'a-3.bin': 3 });
  await view(proxy, files, 'other.bin');
  expect(await layersIn(proxy)).toEqual({ 'a-1.bin': 1, 'other.bin': null });

  await origin.down();
  expect(await view(proxy, files, 'a-1.bin')).toBe('Rondo; hit');
  expect((await proxy.state()).layered).toEqual({ viewings: 2, hits: 1, qualitySum: 1 / 3, qualityHitRatio: 1 / 3 });
  expect(String((await proxy.get('/metrics')).body)).toMatch(/^rondo_cache_quality_hit_ratio 0\.333/m);
});

test('the renditions of an HLS title are layers, after a restart and a change of policy too', async () => {
  const [low, high] = ['low', 'high'].map((name) => [0, 1].map((index) => `show/${name}/${index}.ts`));
  const list = Buffer.from('\uFEFF#EXTM3U\r\n#EXTINF:2,\r\n0.ts\r\n#EXTINF:2,\r\n1.ts\r\n#EXT-X-ENDLIST\r\n');
  const master = '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=900\nhigh/a.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=80\nlow/a.m3u8\n';
  const playlists = { 'show/main.m3u8': Buffer.from(master), 'show/low/a.m3u8': list, 'show/high/a.m3u8': list };
  const others = { 'other.bin': noise(5 * FILE_BYTES, 9), 'bad.m3u8': Buffer.from('<html>') };
  const files = { ...playlists, ...filesNamed([...low, ...high]), ...others };
  const origin = await startOrigin(files);
  const cache = { capacity: '1MiB', staging_share: 0 };
  const first = await serveProxy(origin, { cache });
  for (const path of [...Object.keys(playlists), ...low, ...high]) await view(first, files, path);
  const base = Object.fromEntries([...Object.keys(playlists), ...low].map((path) => [path, 1]));
  const whole = { ...base, [high[0]]: 2, [high[1]]: 2 };
  expect(await layersIn(first)).toEqual(whole);
  await first.reload({ cache: { ...cache, segment: '64KiB', policy: 'lru-lilo', hls_layers: false } });
  expect(new Set(Object.values(await layersIn(first)))).toEqual(new Set([null]));
  await first.reload({ cache: { ...cache, segment: '64KiB', policy: 'lru' } });
  expect(await layersIn(first)).toEqual(whole);
  await first.stop();

  const proxy = await serveProxy(origin, { cache: { ...cache, policy: 'lfu-oilo' }, disks: first.disks });
  await eventually(async () => expect(await layersIn(proxy)).toEqual(whole));
  await view(proxy, files, 'other.bin');
  expect(await layersIn(proxy)).toEqual({ ...base, 'other.bin': null });
  await view(proxy, files, 'bad.m3u8');
  expect(proxy.logged.join('\n')).toContain('bad.m3u8 is served, but gives no layers: it does not begin with #EXTM3U');

  await origin.down();
  for (const path of ['show/main.m3u8', 'show/low/a.m3u8', ...low]) await view(proxy, files, path);
  expect((await proxy.state()).layered).toMatchObject({ hits: 1, qualityHitRatio: 0.5 });
});
