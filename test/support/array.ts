import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect } from 'vitest';
import { initDisk } from '../../src/store/array/init-disk.js';
import { eventually, serve } from './daemon.js';
import { scratchFolder } from './scratch.js';

export const TOKEN = 'a-token-for-the-tests';

export async function newDisks(count) {
  const paths = Array.from({ length: count }, () => scratchFolder());
  for (const path of paths) await initDisk(path);
  return paths;
}

/** A daemon on these disks, each emulated as a device of its own. `disk` has further settings for every one. */
export async function serveArray(paths, { disk = {}, ...settings } = {}) {
  const daemon = await serve({
    disk: paths.map((path) => ({ path, emulate: 'ssd', ...disk })),
    replication: { manager: 'none' },
    admin: { token: TOKEN },
    ...settings,
  });
  const call = async (method, route, body) => {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const response = await fetch(`${daemon.url}/api/${route}`, {
      method,
      headers,
      body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
    return { status: response.status, body: await response.json().catch(() => undefined) };
  };
  const put = (path, bytes) => call('PUT', `titles/${encodeURIComponent(path)}`, bytes);
  const add = async (path, bytes) => {
    // Not by fetch, which copies its body twice.
    const [route, headers] = [`/api/titles/${encodeURIComponent(path)}`, { authorization: `Bearer ${TOKEN}` }];
    const { status, body } = await daemon.get(route, headers, { method: 'PUT', content: bytes });
    expect(status, JSON.stringify([String(body), daemon.logged])).toBe(201);
  };
  /** Starts a job, and returns it as it ends. */
  const run = async (route, body = {}) => {
    const { status, body: started } = await call('POST', route, body);
    expect(status, JSON.stringify(started)).toBe(202);
    return (await call('GET', `jobs/${started.id}?wait=50`)).body;
  };
  const title = async (path) => (await call('GET', 'titles?limit=1000')).body.titles.find((each) => each.path === path);
  const array = async () => (await daemon.status()).array;
  const settled = (wanted = {}) =>
    eventually(async () =>
      expect(await array()).toMatchObject({ degraded: { count: 0 }, jobs: { waiting: 0, running: 0 }, ...wanted }),
    );
  const driveOf = (path) =>
    daemon.drives.all.find(({ folders }) => [...folders].some((folder) => folder.path === path));
  return { ...daemon, call, put, add, run, title, array, settled, driveOf };
}

export function filesUnder(folder) {
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
}

/** The largest file on a disk is a title's data. */
export const dataFileOn = (folder) => filesUnder(folder).sort((a, b) => statSync(b).size - statSync(a).size)[0];

/** As a disk rots: with no change of size or time. */
export function rot(path, offset) {
  const { atime, mtimeMs } = statSync(path);
  const descriptor = openSync(path, 'r+');
  writeSync(descriptor, Buffer.from([readFileSync(path)[offset] ^ 1]), 0, 1, offset);
  closeSync(descriptor);
  utimesSync(path, atime, mtimeMs / 1000);
}

export function writeToml(settings) {
  const file = join(scratchFolder(), 'rondo.toml');
  const rewrite = (next) => writeFileSync(file, stringify(next));
  rewrite(settings);
  return { file, rewrite };
}
