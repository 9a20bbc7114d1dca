// The real daemon under churn and aborts, to see that its memory and descriptors stay flat: docs/hardening.md.
// Linux only. It exits with 1 if they do not, or if a viewer gets a wrong byte.
//
//   npm run build && node bench/soak.js [--duration 20m] [--seed N] [--leak] [--snapshots DIR]
//
// `--leak` plants a leak in the daemon, to show that it is found. `--snapshots` saves the heap half way and at the end,
// which itself takes resident memory. A run of under ten minutes is still warming up, and may fail for that.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { stringify } from 'smol-toml';
import { seededRandom } from '../dist/base/random.js';
import { parseTime } from '../dist/base/units.js';
import { initDisk } from '../dist/store/array/init-disk.js';
import { checkout, interruption, main, printTable, RONDO, say } from './comparison.js';
import { cpuSeconds, familyOf } from './processes.js';
import { Churn } from './soak/churn.js';
import { replaceFile, startOrigin, Stock } from './soak/stock.js';

const MIB = 2 ** 20;
const SAMPLE_EVERY_MS = 10_000;
const TOKEN = 'a-token-for-the-benchmark';
const CLIPS = ['sample.mp4', 'sample.webm', 'sample.ts', 'sample.vtt'];
const REST_MS_MAX = 90_000;
/** The most that the median of the run's last quarter may lie above that of its second. The first is for warming up. */
const GAUGES = {
  resident: { name: 'resident MiB', unit: MIB, growthMax: 24 },
  heap: { name: 'live heap MiB', unit: MIB, growthMax: 2 },
  buffers: { name: 'live buffers MiB', unit: MIB, growthMax: 8 },
  descriptors: { name: 'descriptors', unit: 1, growthMax: 12 },
};

function readOptions() {
  const text = (value) => ({ type: 'string', default: value });
  const flag = { type: 'boolean' };
  const options = { duration: text('20m'), seed: text('1'), snapshots: text(), leak: flag, help: flag };
  const { values } = parseArgs({ options });
  if (!/^\d{1,9}$/.test(values.seed)) throw new Error('--seed needs a whole number');
  const durationMs = parseTime(values.duration);
  if (durationMs < 20_000) throw new Error('--duration must be 20s or more');
  return !values.help && { ...values, durationMs };
}

async function prepare(folder, stock, originUrl) {
  const [library, ...disks] = ['library', 'disk1', 'disk2', 'disk3', 'disk4'].map((name) => join(folder, name));
  const titles = (kind, length) => Array.from({ length }, (_, index) => `${kind}/${index}.wav`);
  const paths = { library: titles('films', 12), origin: titles('origin', 24), added: titles('added', 6), clips: CLIPS };
  fs.mkdirSync(join(library, 'films'), { recursive: true });
  for (const path of [...paths.origin, ...paths.added]) stock.renew(path);
  for (const path of CLIPS) stock.put(path, [fs.readFileSync(join(checkout, 'fixtures/clips', path))]);
  for (const path of [...paths.library, ...CLIPS]) {
    await replaceFile(join(library, path), stock.latest(path) ?? stock.renew(path), join(folder, 'new'));
  }
  for (const path of disks) await initDisk(path);
  const config = join(folder, 'rondo.toml');
  const configure = (turn) => {
    const settings = {
      listen: '127.0.0.1:0',
      state: 'state',
      memory: '128MiB',
      library: [{ path: library, emulate: 'hdd-7200' }],
      disk: disks.map((path) => ({ path, model: 'ssd' })),
      placement: { copies: 2, width: 1 + (turn % 2) },
      origin: { url: originUrl, fresh: '5s' },
      cache: { capacity: '40MiB', segment: '256KiB' },
      viewers: { resume: `${4 + (turn % 3)}s` },
      admin: { token: TOKEN },
      log: { level: 'warn', access: 'access.log' },
    };
    fs.writeFileSync(`${config}.new`, stringify(settings));
    fs.renameSync(`${config}.new`, config);
  };
  configure(0);
  return { config, configure, library, paths };
}

async function startDaemon(config, log, leak) {
  const child = fork(RONDO[1], ['serve', '--config', config], {
    execArgv: ['--expose-gc', '--import', new URL('soak/probe.js', import.meta.url).href],
    stdio: ['ignore', 'pipe', fs.openSync(log, 'a'), 'ipc'],
    env: { ...process.env, SOAK_LEAK: leak ? '1' : '' },
  });
  const exited = once(child, 'exit');
  const unlessEnded = (promise) =>
    Promise.race([
      promise,
      exited.then(() =>
        Promise.reject(new Error(`the daemon has ended:\n${fs.readFileSync(log, 'utf8').slice(-3000)}`)),
      ),
    ]);
  const [url] = /http:\/\/[\d.:]+/.exec(await unlessEnded(once(child.stdout, 'data')));
  const sumOver = (count) => familyOf(child.pid).reduce((sum, pid) => sum + count(`/proc/${pid}`), 0);
  return {
    child,
    url,
    exited,
    status: async () => (await fetch(`${url}/api/status`)).json(),
    async sample(snapshot) {
      child.send({ snapshot }, () => {});
      const [live] = await unlessEnded(once(child, 'message'));
      const resident = sumOver((proc) => 1024 * (/VmRSS:\s*(\d+)/.exec(fs.readFileSync(`${proc}/status`))?.[1] ?? 0));
      return { resident, ...live, descriptors: sumOver((proc) => fs.readdirSync(`${proc}/fd`).length) };
    },
  };
}

/** Returns the gauges that have grown too much. */
function judge(samples) {
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const rows = Object.entries(GAUGES).map(([key, { name, unit, growthMax }]) => {
    const part = (index) => samples.slice((index * samples.length) / 4, ((index + 1) * samples.length) / 4);
    const quarters = [0, 1, 2, 3].map((index) => median(part(index).map((sample) => sample[key] / unit)));
    return { name, quarters, growth: quarters[3] - quarters[1], growthMax };
  });
  const quarters = [0, 1, 2, 3].map((index) => [`quarter ${index + 1}`, (row) => row.quarters[index].toFixed(1)]);
  const verdict = { growth: (row) => row.growth.toFixed(1), limit: (row) => row.growthMax };
  printTable({ median: (row) => row.name, ...Object.fromEntries(quarters), ...verdict }, rows);
  return rows.filter((row) => row.growth > row.growthMax).map((row) => `${row.name} grew by ${row.growth.toFixed(1)}`);
}

/** Returns what the daemon still holds for viewers who have all gone. */
async function leftAtRest(daemon) {
  for (const endMs = Date.now() + REST_MS_MAX; ; await sleep(1000, 0, { signal: interruption.signal })) {
    const { viewers, memory } = await daemon.status();
    const held = { reservations: viewers.current, responses: viewers.connected, 'bytes booked': memory.committedBytes };
    const left = Object.entries(held).filter(([, count]) => count !== 0);
    if (left.length === 0 || Date.now() > endMs) return left.map(([name, count]) => `${count} ${name} left at rest`);
  }
}

async function soak(daemon, churn, { durationMs, snapshots }) {
  const { signal } = interruption;
  while (!(await daemon.status()).ready) await sleep(200, 0, { signal });
  for (const path of churn.site.paths.added) await churn.addAnew(path);
  const [stop, samples, startMs] = [new AbortController(), [], Date.now()];
  const total = 4 * Math.ceil(durationMs / SAMPLE_EVERY_MS / 4);
  const churning = churn.run(stop.signal);
  try {
    for (let count = 1; count <= total; count++) {
      await sleep(Math.max(0, startMs + (count * durationMs) / total - Date.now()), 0, { signal });
      const isSaved = snapshots && count % (total / 2) === 0;
      samples.push(await daemon.sample(isSaved ? resolve(snapshots, `${count}.heapsnapshot`) : undefined));
      console.log(JSON.stringify({ seconds: Math.round((Date.now() - startMs) / 1000), ...samples.at(-1) }));
    }
  } finally {
    stop.abort();
  }
  const coreShare = (1000 * cpuSeconds(daemon.child.pid)) / (Date.now() - startMs);
  await churning;
  const faults = [...churn.faults, ...judge(samples), ...(await leftAtRest(daemon))];
  if (!(churn.tally['whole responses'] > churn.tally.viewers / 10)) faults.push('too few viewers were served');
  console.error({ ...churn.tally, "the daemon's share of a core": Number(coreShare.toFixed(2)) });
  return faults;
}

async function compare(options) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'rondo-soak-')));
  const [stock, random, log] = [new Stock(), seededRandom(Number(options.seed)), join(folder, 'log')];
  const origin = await startOrigin(stock, random);
  let daemon;
  try {
    const { config, configure, library, paths } = await prepare(folder, stock, origin.url);
    daemon = await startDaemon(config, log, options.leak);
    let turn = 0;
    const reload = () => {
      configure(++turn);
      daemon.child.kill('SIGHUP');
    };
    const churn = new Churn({ url: daemon.url, token: TOKEN, library, scratch: folder, paths, reload }, stock, random);
    const faults = await soak(daemon, churn, options);
    daemon.child.kill('SIGTERM');
    const [status, signal] = await daemon.exited;
    if (status !== 0) faults.push(`the daemon stopped with ${status ?? signal}`);
    faults.push(...(fs.readFileSync(log, 'utf8').match(/^.*(cannot reload|TypeError|RangeError|Warning:).*/gm) ?? []));
    if (faults.length > 0) throw new Error(`FAILED\n  ${faults.slice(-40).join('\n  ')}`);
    say('flat, and no wrong byte');
  } finally {
    daemon?.child.kill('SIGINT');
    await daemon?.exited;
    origin.stop();
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

await main({
  usage: 'node bench/soak.js [--duration 20m] [--seed N] [--leak] [--snapshots DIR]',
  readOptions,
  checkMachine: ({ snapshots }) => snapshots && fs.mkdirSync(snapshots, { recursive: true }),
  compare,
});
