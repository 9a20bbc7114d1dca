// What the proxy benchmarks share: a title, an origin that counts its bytes, and Rondo or nginx in front of it.
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { stringify } from 'smol-toml';
import { end, interruption, RONDO, run, start } from './comparison.js';

const READY_MS_MAX = 60_000;
const PACED_PIECE_BYTES = 16_384;
/** A late timer is made up for, up to this, so that the rate holds on a busy machine. */
const CATCH_UP_MS = 100;

export async function inScratch(work) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'rondo-proxy-'));
  try {
    return await work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** An MP4 of H.264 at a constant rate, with its index in front. */
export async function makeTitle(folder, seconds, bitsPerSecond) {
  const file = join(folder, 'title.mp4');
  const source = ['-f', 'lavfi', '-i', `testsrc=size=160x120:rate=25:duration=${seconds}`];
  const rates = ['-b:v', '-minrate', '-maxrate'].flatMap((flag) => [flag, bitsPerSecond]);
  const codec = ['-c:v', 'libx264', '-preset', 'ultrafast', '-x264-params', 'filler=1', '-bufsize', bitsPerSecond / 5];
  await run(['ffmpeg', '-v', 'error', ...source, ...codec, ...rates, '-movflags', 'faststart', file]);
  return fs.readFileSync(file);
}

/** Serves `title` under every name. `bytesPerSecond`, which may be changed, is over all its responses together. */
export async function startOrigin(title) {
  let freeAtMs = 0;
  const server = createServer(async ({ headers }, response) => {
    const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? '') ?? [];
    const [from, to] = [Number(first ?? 0), Math.min(title.length, last ? Number(last) + 1 : Infinity)];
    if (from >= to) return response.writeHead(416, { 'content-range': `bytes */${title.length}` }).end();
    response.writeHead(first ? 206 : 200, {
      ...{ etag: '"1"', 'cache-control': 'max-age=86400', 'content-type': 'video/mp4', 'content-length': to - from },
      ...(first && { 'content-range': `bytes ${from}-${to - 1}/${title.length}` }),
    });
    freeAtMs = Math.max(freeAtMs, performance.now());
    for (let at = from; at < to && !response.destroyed;) {
      const piece = title.subarray(at, origin.bytesPerSecond < Infinity ? Math.min(to, at + PACED_PIECE_BYTES) : to);
      freeAtMs = Math.max(freeAtMs, performance.now() - CATCH_UP_MS) + (1000 * piece.length) / origin.bytesPerSecond;
      if (freeAtMs > performance.now()) await sleep(freeAtMs - performance.now());
      at += piece.length;
      origin.bytesSent += piece.length;
      response.write(piece);
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  const origin = { url: `http://127.0.0.1:${server.address().port}/`, bytesSent: 0, bytesPerSecond: Infinity, stop };
  return origin;
}

/** `settings` are those of rondo.toml. */
export async function startRondo(parent, origin, settings) {
  const folder = fs.mkdtempSync(join(parent, 'rondo-'));
  const [disk, config] = [join(folder, 'disk'), join(folder, 'rondo.toml')];
  const listen = await freeAddress();
  fs.mkdirSync(disk);
  await run([...RONDO, 'disk', 'init', disk]);
  const own = { listen, state: join(folder, 'state'), disk: [{ path: disk, model: 'ssd' }], log: { level: 'warn' } };
  fs.writeFileSync(config, stringify({ ...own, origin: { url: origin.url }, ...settings }));
  const url = `http://${listen}`;
  const heldBytes = async () => (await (await fetch(`${url}/api/status`)).json()).cache.usedBytes;
  return { url, heldBytes, stop: await startServer([...RONDO, 'serve', '--config', config], url) };
}

/**
 * nginx's cache manager sleeps for 10 s whenever the cache is within max_size, and a fast workload would meanwhile
 * overfill it many times. So a second cache always has an expired file waiting, which wakes the manager every 20 ms.
 */
export async function startNginx(parent, origin, { capacityBytes, sliceBytes, minUses = 1 }) {
  const folder = fs.mkdtempSync(join(parent, 'nginx-'));
  const listen = await freeAddress();
  const url = `http://${listen}`;
  // Each file has a header, which takes another block. That is not held against nginx.
  const maxSize = Math.floor(capacityBytes / sliceBytes) * (sliceBytes + fs.statfsSync(folder).bsize);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
  fs.writeFileSync(
    join(folder, 'nginx.conf'),
    `user ${userInfo().username}; daemon off; pid pid; events {}
    error_log stderr alert; # The cache loader reports, as critical, each file that is evicted under it.
    http {
      access_log off; sendfile on; ${temporary.join(' ')}
      proxy_cache_path slices keys_zone=slices:32m max_size=${maxSize} inactive=30d manager_files=10000;
      proxy_cache_path ticks keys_zone=ticks:32m inactive=1s manager_files=1 manager_sleep=20ms;
      upstream origin { server ${new URL(origin.url).host}; keepalive 16; }
      server {
        listen ${listen};
        location /readyz { return 200; }
        location /tick { proxy_pass ${url}/readyz; proxy_cache ticks; proxy_cache_key $args; proxy_cache_valid 1d; }
        location /media/ {
          slice ${sliceBytes}; proxy_pass http://origin/; proxy_http_version 1.1;
          proxy_set_header Connection ""; proxy_set_header Range $slice_range;
          proxy_cache slices; proxy_cache_key $uri$slice_range; proxy_cache_valid 200 206 30d;
          proxy_cache_lock on; proxy_cache_min_uses ${minUses};
        }
      }
    }`,
  );
  const stopServer = await startServer(['nginx', '-p', folder, '-c', 'nginx.conf'], url);
  let isRunning = true;
  const ticking = (async () => {
    for (let tick = 0; isRunning; await sleep(20)) {
      const lacking = 200 - fs.readdirSync(join(folder, 'ticks')).length;
      await Promise.allSettled(
        Array.from({ length: lacking }, async () => (await fetch(`${url}/tick?${tick++}`)).text()),
      );
    }
  })();
  const heldBytes = () => sliceBytes * fs.readdirSync(join(folder, 'slices')).length;
  const stop = async () => {
    isRunning = false;
    await ticking;
    await stopServer();
  };
  return { url, heldBytes, stop };
}

export async function freeAddress() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

/** Resolves, once it is ready, with what ends it. */
export async function startServer(command, url, probe = '/readyz') {
  const server = start(command);
  const endMs = performance.now() + READY_MS_MAX;
  while (server.running && !interruption.signal.aborted && performance.now() < endMs) {
    const response = await fetch(url + probe, { method: 'HEAD' }).catch(() => undefined);
    if (response?.ok) return () => end(server);
    await sleep(100);
  }
  await end(server);
  throw new Error(`${url} did not become ready`);
}

/** `defaults` has each option's value. Where that is a number, one above 0 is wanted. Undefined if help was asked for. */
export function optionsOf(defaults) {
  const texts = Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: String(value) }]);
  const flags = { 'no-build': { type: 'boolean' }, help: { type: 'boolean', short: 'h' } };
  const { values } = parseArgs({ options: { ...Object.fromEntries(texts), ...flags } });
  if (values.help) return undefined;
  for (const name of Object.keys(defaults).filter((each) => typeof defaults[each] === 'number')) {
    const text = values[name];
    values[name] = Number(text);
    if (!(values[name] > 0 && values[name] < Infinity))
      throw new Error(`--${name} takes a number above 0, not "${text}"`);
  }
  return { ...values, builds: !values['no-build'] };
}
