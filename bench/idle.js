// What a daemon with no viewers costs: its CPU time, and its system calls on a library and two managed disks.
// Linux only, with strace. It exits with 1 if an idle daemon takes 1% of a core, or if a disk is touched.
//
//   npm run build && node bench/idle.js [--duration 60s] [--settle 30s] [--titles 1000] [--only cpu|disks]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { stringify } from 'smol-toml';
import { parseTime } from '../dist/base/units.js';
import { initDisk } from '../dist/store/array/init-disk.js';
import { cpuSeconds, familyOf } from './processes.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const CLIP = fs.readFileSync(new URL('../fixtures/clips/sample.mp4', import.meta.url));
const TOKEN = 'a-token-for-the-benchmark';
const TITLES_PER_FOLDER = 100;
const WAIT_MS_MAX = 10 * 60_000;
/** As often as the dashboard asks, which is far more often than Prometheus does. */
const WATCH_EVERY_MS = 2000;
const WATCHED_ROUTES = ['/metrics', '/api/status', '/api/overview', '/api/titles?search=1', '/readyz', '/'];

const { values: options } = parseArgs({
  options: {
    duration: { type: 'string', default: '60s' },
    settle: { type: 'string', default: '30s' },
    titles: { type: 'string', default: '1000' },
    only: { type: 'string' },
  },
});
const [durationMs, settleMs] = [options.duration, options.settle].map(parseTime);
const titles = Number(options.titles);

/** All that must be left alone lies under `media`. */
async function prepare(folder) {
  const media = join(folder, 'media');
  const [library, ...disks] = ['library', 'disk1', 'disk2'].map((name) => join(media, name));
  for (let i = 0; i < titles; i++) {
    const shelf = join(library, String(Math.floor(i / TITLES_PER_FOLDER)));
    const path = join(shelf, `${i % TITLES_PER_FOLDER}.mp4`);
    fs.mkdirSync(shelf, { recursive: true });
    if (i % TITLES_PER_FOLDER === 0) fs.writeFileSync(path, CLIP);
    else fs.linkSync(join(shelf, '0.mp4'), path);
    fs.utimesSync(path, new Date(2020, 0), new Date(2020, 0));
  }
  for (const path of disks) await initDisk(path);
  const config = join(folder, 'rondo.toml');
  const settings = {
    listen: '127.0.0.1:0',
    state: join(folder, 'state'),
    admin: { token: TOKEN },
    library: [{ path: library, model: 'ssd' }],
    disk: disks.map((path) => ({ path, model: 'ssd' })),
  };
  fs.writeFileSync(config, stringify(settings));
  return { media, config };
}

function clientOf(url) {
  const ask = async (route, init) => {
    const response = await fetch(url + route, { headers: { authorization: `Bearer ${TOKEN}` }, ...init });
    if (!response.ok) throw new Error(`${route} answered ${response.status}`);
    return response.text();
  };
  const stock = async () => {
    for (const endMs = Date.now() + WAIT_MS_MAX; ; await sleep(200)) {
      const { ready, catalog } = JSON.parse(await ask('/api/status'));
      if (ready && catalog.surveyed === titles && !Object.values(catalog.backlog).some(Boolean)) break;
      if (Date.now() > endMs) throw new Error('the library was not indexed in time');
    }
    await ask('/api/titles/added.mp4', { method: 'PUT', body: CLIP });
  };
  const watch = async () => {
    for (const endMs = Date.now() + durationMs; Date.now() < endMs;) {
      for (const route of WATCHED_ROUTES) await ask(route);
      await sleep(Math.min(WATCH_EVERY_MS, durationMs));
    }
  };
  return { stock, watch, play: () => Promise.all([ask('/media/0/0.mp4'), ask('/media/added.mp4')]) };
}

/** Runs `measure` on a new daemon that has indexed its library and been given a title. */
async function withDaemon(wrapperIn, measure) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'rondo-bench-')));
  const { media, config } = await prepare(folder);
  const wrapper = wrapperIn(folder);
  const [program, ...args] = [...wrapper, process.execPath, MAIN, 'serve', '--config', config];
  // Calls that go through io_uring would be hidden from strace.
  const child = spawn(program, args, {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, UV_USE_IO_URING: '0' },
  });
  const exited = once(child, 'exit');
  try {
    const url = await new Promise((resolve, reject) => {
      let log = '';
      createInterface(child.stderr).on('line', (line) => {
        log += `${line}\n`;
        const [found] = /http:\/\/127\.0\.0\.1:\d+/.exec(line) ?? [];
        if (found) resolve(found);
      });
      exited.then(() => reject(new Error(`the daemon has ended:\n${log}`)), reject);
    });
    const client = clientOf(url);
    await client.stock();
    await measure({ ...client, pid: child.pid, folder, media });
  } finally {
    if (child.pid && child.exitCode === null) process.kill(familyOf(child.pid)[wrapper.length > 0 ? 1 : 0]);
    await exited.finally(() => fs.rmSync(folder, { recursive: true, force: true }));
  }
}

async function measureCpu({ pid, play, watch }) {
  await play();
  await sleep(settleMs);
  for (const [name, phase] of Object.entries({ idle: () => sleep(durationMs), watched: watch })) {
    const [before, startMs] = [cpuSeconds(pid), performance.now()];
    await phase();
    const share = (1000 * (cpuSeconds(pid) - before)) / (performance.now() - startMs);
    console.log(`${name}: ${(100 * share).toFixed(2)}% of a core`);
    if (name === 'idle' && share >= 0.01) process.exitCode = 1;
  }
}

/** Playing comes last, to show that the trace does see a disk being used. */
async function measureDisks({ folder, media, play, watch }) {
  // Closing a file that was kept open does not reach the disk.
  const calls = () =>
    fs
      .readFileSync(join(folder, 'trace'), 'utf8')
      .split('\n')
      .filter((line) => line.includes(media) && !/^\d+ +close\(/.test(line));
  await sleep(settleMs);
  for (const [name, phase] of Object.entries({ idle: () => sleep(durationMs), watched: watch, playing: play })) {
    const before = calls().length;
    await phase();
    const made = calls().slice(before);
    console.log(`${name}: ${made.length} calls on the library and the disks`);
    if (made.length > 0 === (name === 'playing')) continue;
    console.error(made.slice(0, 10).join('\n'));
    process.exitCode = 1;
  }
}

// -y names the file behind each descriptor, and -s 0 leaves out data, which may mention a path.
const traced = (folder) => [
  'strace',
  '-fy',
  '--seccomp-bpf',
  '-s0',
  '-e',
  'trace=%file,%desc',
  '-o',
  join(folder, 'trace'),
];
if (options.only !== 'disks') await withDaemon(() => [], measureCpu);
if (options.only !== 'cpu') await withDaemon(traced, measureDisks);
