import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { libraryOf, serve } from './daemon.js';

export const FILM = '/media/film.avi';

/** A daemon with a film, booked at 20 Mbit/s, that is too long for any socket buffer. `fill` takes every place. */
export async function serveFilm({ files = {}, model = 'ssd', ...settings } = {}) {
  const path = libraryOf({ 'film.avi': '', ...files });
  truncateSync(join(path, 'film.avi'), 2 ** 30);
  const media = { fallback_rate: '16Mbit', ffprobe: false };
  const daemon = await serve({ library: [{ path, model }], memory: '256MiB', media, ...settings });
  const json = async (route) => JSON.parse((await daemon.get(route)).body);
  /** Resolves with the viewers who were admitted before the first refusal. */
  const fill = async () => {
    for (const viewers = []; ;) {
      const viewer = await daemon.open(FILM, { 'user-agent': `player ${viewers.length}` });
      if (viewer.status !== 200) return viewers;
      expect(viewers.push(viewer)).toBeLessThan(100);
    }
  };
  return { ...daemon, path, json, fill };
}
