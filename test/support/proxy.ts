import { expect } from 'vitest';
import { newDisks, serveArray } from './array.js';
import { eventually } from './daemon.js';
import { forFile } from './lifetime.js';
import { startOrigin } from './origin.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** A daemon that caches `origin` on new disks, or on `disks`. Other settings are those of rondo.toml. */
export async function serveProxy(from, { disks = undefined, origin = {}, cache = {}, ...settings } = {}) {
  const paths = disks ?? (await newDisks(1));
  const daemon = await serveArray(paths, {
    origin: { url: from.url, ...origin },
    cache: { capacity: '64MiB', segment: '64KiB', ...cache },
    ...settings,
  });
  const state = async () => (await daemon.status()).cache;
  const cached = async (path) =>
    (await daemon.call('GET', 'cache?limit=1000')).body.titles.find((title) => title.path === path);
  /** Resolves once this much of the cache is on the disks. */
  const written = (bytes) => eventually(async () => expect((await state()).usedBytes).toBe(bytes));
  const range = (path, from, to) => daemon.get(`/media/${path}`, { range: `bytes=${from}-${to ? to - 1 : ''}` });
  /** Asks for a title, expects these bytes, and returns the answer's headers. */
  const expectBody = async (path, bytes, headers = {}) => {
    const answer = await daemon.get(`/media/${path}`, headers);
    expect(answer.status, path).toBeLessThan(300);
    expect(answer.body.length, path).toBe(bytes.length);
    expect(answer.body.equals(bytes), path).toBe(true);
    return answer.headers;
  };
  const load = async (path, bytes = undefined) => {
    const job = await daemon.run('cache/load', { path, bytes });
    expect(job.result, JSON.stringify(job)).toBeDefined();
  };
  return { ...daemon, disks: paths, state, cached, written, range, expectBody, load };
}

/** One origin and daemon for a file's tests. The function that this returns empties the cache, and sets the origin up. */
export function sharedProxy() {
  let origin, proxy;
  // Earlier tests' viewers must not fill it.
  const settings = { memory: '256MiB', viewers: { resume: '100ms' } };
  forFile(async () => (proxy = await serveProxy((origin = await startOrigin()), settings)));
  return async (files, options = {}) => {
    await origin.down();
    await proxy.call('POST', 'cache/purge', { prefix: '/' });
    for (const [name, bytes] of Object.entries(files)) origin.put(name, bytes);
    Object.assign(origin, { options: { ...options }, bytesSent: 0 });
    origin.requests.length = proxy.logged.length = 0;
    await origin.up();
    return { origin, proxy };
  };
}

/** Reads an answer as it comes. `ended` resolves with whether it was complete. */
export function watch({ response }) {
  expect(response.statusCode).toBeLessThan(300);
  const chunks: Buffer[] = [];
  response.on('data', (chunk) => chunks.push(chunk));
  const ended = new Promise((resolve) => response.on('close', () => resolve(response.complete)));
  return { ended, bytes: () => Buffer.concat(chunks) };
}

/** Makes the origin hold every request for bytes from `offset` on, until the function that this returns is called. */
export function holdFrom(origin, offset) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  origin.options.intercept = ({ headers }) => (firstByteOf(headers) >= offset ? released : false);
  return release;
}

export const firstByteOf = ({ range = '' }) => Number(/=(\d+)-/.exec(range)?.[1] ?? 0);
