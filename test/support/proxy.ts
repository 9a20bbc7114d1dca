import { expect } from 'vitest';
import { newDisks, serveArray } from './array.js';
import { eventually } from './daemon.js';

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
  return { ...daemon, disks: paths, state, cached, written, range };
}
