// The background work of `compare-nginx --chores`: a scrub, a copy job and two flat-out downloads, all on the one drive.
import fs from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { RONDO, run } from '../comparison.js';

export const CHORES_GIB = 6;
const STORED_TITLES = 4;
const COPIES_MAX = 24;
const DOWNLOADS = 2;

/** Returns the flags that give a daemon a new managed disk on the drive. */
export async function prepareChores(folder, state) {
  const [disk, config] = [join(folder, 'mnt/disk'), join(state, 'rondo.toml')];
  fs.rmSync(disk, { recursive: true, force: true });
  fs.mkdirSync(disk);
  await run([...RONDO, 'disk', 'init', disk]);
  const settings = `state = ${JSON.stringify(state)}\nreplication.manager = "none"\n`;
  fs.writeFileSync(config, `${settings}[[disk]]\npath = ${JSON.stringify(disk)}\n`);
  return ['--config', config];
}

/** Keeps each going until the function that this resolves with is called, which resolves with how much each got done. */
export async function startChores(origin, media, flags) {
  const names = fs
    .readdirSync(media)
    .filter((name) => name.endsWith('.mp4'))
    .sort();
  const stopping = new AbortController();
  const { signal } = stopping;
  const done = { scrubs: 0, copies: 0, downloaded_mb: 0 };
  const add = (at) => run([...RONDO, 'add', join(media, names.at(-1 - at)), '--as', `copy-${at}.mp4`, ...flags]);
  const download = (name) =>
    new Promise((resolve) => {
      get(`${origin}/media/${name}`, { signal, agent: false, headers: { 'user-agent': name } }, (response) => {
        response.on('data', ({ length }) => (done.downloaded_mb += length / 1e6));
        response.on('error', resolve).on('close', () => resolve(response.statusCode === 200 || sleep(1000)));
      }).on('error', resolve);
    });
  const repeat = async (work, times = Infinity) => {
    for (let time = 0; time < times && !signal.aborted; time++) await work(time).catch(() => sleep(1000));
  };
  for (let at = 0; at < STORED_TITLES; at++) await add(at);
  void repeat(() => run([...RONDO, 'scrub', ...flags]).then(() => done.scrubs++));
  void repeat((time) => add(STORED_TITLES + time).then(() => done.copies++), COPIES_MAX);
  // Added titles are no viewer's, so these share no read. Each comes back to a place of its own.
  for (let at = 0; at < DOWNLOADS; at++) void repeat((time) => download(`copy-${DOWNLOADS * (time % 2) + at}.mp4`));
  return () => {
    stopping.abort();
    return { ...done, downloaded_mb: Math.round(done.downloaded_mb) };
  };
}
