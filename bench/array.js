// Real-time viewers against a daemon whose disks are emulated as the paper's. Run it after `npm run build`:
//
//   node bench/array.js failure|jobs|zipf|scale
//
// failure  one of four disks starts to give errors, under a load that three can carry
// jobs     a scrub and a rebuild run while the disks are at the admission limit
// zipf     what ten disks carry of ten titles, with one fixed copy of each and with explicit tracking
// scale    what four disks carry beside one, each with the same memory and the same number of titles
//
// Titles are noise at a constant 2 Mbit/s, which is booked as an estimate. Every byte that a viewer gets is compared. It exits with 1 on a miss.
import { createCipheriv } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { exponential, seededRandom } from '../dist/base/random.js';
import { checkConfig } from '../dist/daemon/config-file.js';
import { startDaemon } from '../dist/daemon/daemon.js';
import { sampler, zipfShares } from '../dist/simulation/zipf.js';
import { initDisk } from '../dist/store/array/init-disk.js';

const RATE = 250_000;
const START_SECONDS = 1;
const AHEAD_SECONDS = 3;
const TOKEN = 'only-for-this-benchmark';
const random = seededRandom(1);
const root = mkdtempSync(join(tmpdir(), 'rondo-array-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const noise = (length, seed) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));

/** Makes the disks and adds the titles at a flash disk's speed. Returns what starts a daemon on them at the paper's. */
async function prepare(diskCount, titles, placement) {
  const paths = Array.from({ length: diskCount }, (_, index) => join(root, `${diskCount}-disk${index}`));
  for (const path of paths) await initDisk(path);
  const start = async (settings, emulate = 'paper-1999') => {
    const quiet = () => undefined;
    const log = { debug: quiet, info: quiet, warn: quiet, error: quiet };
    const config = checkConfig({
      ...{
        listen: '127.0.0.1:0',
        state: join(root, `${diskCount}-state`),
        placement,
        admin: { token: TOKEN },
        replication: { manager: 'none' },
      },
      disk: paths.map((path) => ({ path, emulate })),
      media: { fallback_rate: `${RATE}B/s`, ffprobe: false },
      viewers: { resume: '1s', convoys: false },
      ...settings,
    });
    const daemon = await startDaemon(config, log);
    const call = async (method, route, body) => {
      const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
      const answer = await fetch(`${daemon.url}/api/${route}`, { method, body, headers });
      if (!answer.ok) throw new Error(`${route}: ${await answer.text()}`);
      return answer.json();
    };
    return { ...daemon, call, status: () => call('GET', 'status') };
  };
  const loader = await start({}, 'nvme');
  for (const [index, bytes] of titles.entries()) await loader.call('PUT', `titles/${index}.avi`, bytes);
  await loader.stop();
  return start;
}

let viewerCount = 0;

/** Resolves, once the head has come, with a viewer that plays in real time; or with undefined if it is refused. */
function watch({ url }, titles, index, offset) {
  return new Promise((resolve, reject) => {
    const request = get(
      `${url}/media/${index}.avi?viewer=${viewerCount++}`,
      { agent: false, headers: { range: `bytes=${offset}-` } },
      (response) => {
        if (response.statusCode === 503) return resolve(void response.resume());
        const viewer = { stalls: 0, wrong: response.statusCode !== 206, cut: false };
        let [bytes, beganMs] = [0, undefined];
        const heldSeconds = () => bytes / RATE - (performance.now() - (beganMs ?? performance.now())) / 1000;
        const timer = setInterval(() => {
          if (beganMs !== undefined && heldSeconds() < 0 && !response.complete)
            [viewer.stalls, beganMs] = [viewer.stalls + 1, performance.now() - (1000 * bytes) / RATE + 1000];
          if (heldSeconds() < AHEAD_SECONDS) response.resume();
        }, 100);
        response.on('data', (chunk) => {
          viewer.wrong ||= !chunk.equals(titles[index].subarray(offset + bytes, offset + (bytes += chunk.length)));
          if (bytes >= START_SECONDS * RATE) beganMs ??= performance.now();
          if (heldSeconds() >= AHEAD_SECONDS) response.pause();
        });
        response.on('error', () => (viewer.cut = !request.left));
        viewer.leave = () => {
          clearInterval(timer);
          request.left = true;
          request.destroy();
        };
        resolve(viewer);
      },
    );
    request.on('error', reject);
  });
}

/** Viewers of all the titles in turn, each at a place of its own, until there are so many or every title is refused. */
async function seat(daemon, titles, most) {
  const viewers = [];
  for (let turn = 0, refusals = 0; viewers.length < most && refusals < titles.length; turn++) {
    const index = turn % titles.length;
    const viewer = await watch(daemon, titles, index, Math.floor((random() * titles[index].length) / 4));
    refusals = viewer ? 0 : refusals + 1;
    if (viewer) viewers.push(viewer);
  }
  return viewers;
}

function report(viewers, more) {
  const count = (field) => viewers.filter((viewer) => viewer[field]).length;
  const faults = { stalled: count('stalls'), wrongBytes: count('wrong'), cutOff: count('cut') };
  if (Object.values(faults).some(Boolean)) process.exitCode = 1;
  for (const viewer of viewers) viewer.leave();
  console.log(JSON.stringify({ viewers: viewers.length, ...faults, ...more }));
}

function breakDisk({ drives }, index) {
  const { real } = drives.all.find(({ scheduler }) => scheduler.id.endsWith(`disk${index}`));
  const error = () => Object.assign(new Error('input/output error'), { code: 'EIO' });
  for (const call of ['open', 'store']) real[call] = () => Promise.reject(error());
  real.read = (_, done) => setImmediate(() => done(error()));
}

const fourDisks = async () => {
  const titles = Array.from({ length: 12 }, (_, seed) => noise(280 * RATE, seed));
  const daemon = await (
    await prepare(4, titles, { copies: 2 })
  )({ memory: '512MiB', viewers: { resume: '1m', convoys: false } });
  return { titles, daemon };
};

const scenarios = {
  async failure() {
    const { titles, daemon } = await fourDisks();
    const viewers = await seat(daemon, titles, 60);
    await sleep(20_000);
    const before = (await daemon.status()).disks.map((disk) => disk.viewers);
    breakDisk(daemon, 0);
    await sleep(60_000);
    const { array, disks } = await daemon.status();
    report(viewers, {
      before,
      after: disks.map((disk) => disk.viewers),
      states: array.disks.map(({ state }) => state),
    });
    await daemon.stop();
  },

  async jobs() {
    const { titles, daemon } = await fourDisks();
    breakDisk(daemon, 0);
    await daemon.call('POST', 'scrub', '{}');
    const viewers = await seat(daemon, titles, Infinity);
    const { jobs: before } = await daemon.call('GET', 'jobs');
    await sleep(60_000);
    const { jobs } = await daemon.call('GET', 'jobs');
    const advanced = jobs.filter(({ id, progress }) => progress > (before.find((job) => job.id === id)?.progress ?? 0));
    if (!['scrub', 'rebuild'].every((kind) => advanced.some((job) => job.kind === kind))) process.exitCode = 1;
    report(viewers, {
      perDisk: (await daemon.status()).disks.map((disk) => disk.viewers),
      advanced: advanced.map(({ kind }) => kind),
    });
    await daemon.stop();
  },

  async scale() {
    const carried = [];
    for (const diskCount of [1, 4]) {
      const titles = Array.from({ length: 3 * diskCount }, (_, seed) => noise(120 * RATE, seed));
      const daemon = await (await prepare(diskCount, titles, { copies: 1 }))({ memory: `${64 * diskCount}MiB` });
      const viewers = await seat(daemon, titles, Infinity);
      await sleep(30_000);
      carried.push(viewers.length);
      report(viewers, { disks: diskCount, ratio: viewers.length / carried[0] });
      await daemon.stop();
    }
    if (carried[1] < 3.8 * carried[0]) process.exitCode = 1;
  },

  async zipf() {
    const titles = Array.from({ length: 10 }, (_, seed) => noise(200 * RATE, seed));
    const start = await prepare(10, titles, { copies: 1 });
    const draw = sampler(zipfShares(titles.length, 1), random);
    const anywhere = (daemon, index = draw()) =>
      watch(daemon, titles, index, Math.floor(0.8 * random() * titles[index].length));
    /** The paper's criterion: the most requests at once of which 95% are admitted. */
    const carried = async (daemon, trials = 12, requests = 220) => {
      const admitted = Array(requests).fill(0);
      for (let trial = 0; trial < trials; trial++) {
        const asked = [];
        for (let i = 0; i < requests; i++) await sleep(2, asked.push(anywhere(daemon)));
        (await Promise.all(asked)).forEach((viewer, i) => (viewer?.leave(), (admitted[i] += viewer ? 1 : 0)));
        while ((await daemon.status()).viewers.current > 0) await sleep(200);
      }
      let sum = 0;
      return admitted.findIndex((count, i) => (sum += count) < 0.95 * trials * (i + 1));
    };
    const paper = { memory: '64MiB', scheduler: { work_ahead: false } };
    const still = await start(paper);
    const fixed = await carried(still);
    await still.stop();

    const daemon = await start({ ...paper, replication: { manager: 'explicit' } });
    const [offered, staySeconds, stays] = [100, 10, []];
    // A full disk gives copying only its reserve, in which a title takes minutes. So demand comes in waves, as on days.
    for (let wave = 0; wave < 4; wave++) {
      for (const endMs = performance.now() + 1000 * staySeconds; performance.now() < endMs;) {
        await sleep(exponential(random, (1000 * staySeconds) / offered));
        stays.push(
          anywhere(daemon).then(async (viewer) => viewer && (await sleep(1000 * staySeconds), viewer.leave(), viewer)),
        );
      }
      await Promise.all(stays);
      while ((await daemon.status()).array.jobs.running > 0) await sleep(500);
    }
    const viewers = (await Promise.all(stays)).filter(Boolean);
    const explicit = await carried(daemon);
    const copies = (await daemon.call('GET', 'titles')).titles.map((title) => title.copies);
    if (explicit < 2.5 * fixed) process.exitCode = 1;
    report(viewers, { requests: stays.length, copies, fixed, explicit, ratio: Number((explicit / fixed).toFixed(2)) });
    await daemon.stop();
  },
};

if (!Object.hasOwn(scenarios, process.argv[2])) {
  console.error('usage: node bench/array.js failure|jobs|zipf|scale');
  process.exit(2);
}
await scenarios[process.argv[2]]();
process.exit();
