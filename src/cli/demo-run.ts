import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fs from 'fs-extra';
import type { Log } from '../base/log.js';
import { printable } from '../base/text.js';
import { checkConfig } from '../daemon/config-file.js';
import type { Config } from '../daemon/config-schema.js';
import type { Address } from '../daemon/config-values.js';
import { startDaemon } from '../daemon/daemon.js';
import type { TitleDetail } from '../dashboard/overview.js';
import { initDisk } from '../store/array/init-disk.js';
import { DaemonClient } from './daemon-client.js';
import { Crowd, type Film } from './demo-crowd.js';
import { clipForDemo, filmsForDemo, type DemoTitle } from './demo-titles.js';

const DISK_NAMES = ['disk1', 'disk2', 'disk3', 'disk4'];
/** So slow that a dozen small titles' viewers fill one, at next to no cost to the host. */
const SLOW_DISK = { rate: '800kB/s', sweep: '13ms', position: '8ms' };
const REPORT_MS = 10_000;

const log: Log = {
  debug() {},
  info() {},
  warn() {},
  error: (message) => console.error(`rondo: ${printable(message)}`),
};

/** Everything lies in a temporary folder, which goes when it ends. */
export async function runDemo(
  listen: Address | undefined,
  durationMs: number | undefined,
  interrupted: AbortSignal,
): Promise<void> {
  const folder = await fs.mkdtemp(join(tmpdir(), 'rondo-demo-'));
  // A closed pipe ends the command by process.exit().
  const clear = () => fs.removeSync(folder);
  process.once('exit', clear);
  try {
    console.log('Making a dozen short films, and adding them to four emulated disks...');
    const films = await stock(folder, interrupted);
    if (!interrupted.aborted) await show(folder, films, listen, durationMs, interrupted);
  } finally {
    process.off('exit', clear);
    clear();
  }
}

function configIn(folder: string, emulate: unknown, settings: object): Config {
  return checkConfig({
    state: join(folder, 'state'),
    // Less than the copies take, or they would soon all be in memory and the rounds would cease.
    memory: '32MiB',
    disk: DISK_NAMES.map((name) => ({ path: join(folder, name), capacity: '22MiB', emulate })),
    media: { ffprobe: false, fallback_rate: '320kbit' },
    ...settings,
  });
}

/** A first daemon adds the titles while the disks are still fast. */
async function stock(folder: string, signal: AbortSignal): Promise<Film[]> {
  for (const name of DISK_NAMES) await initDisk(join(folder, name));
  const config = configIn(folder, 'nvme', { listen: '127.0.0.1:0' });
  const daemon = await startDaemon(config, log);
  try {
    const client = await DaemonClient.find({ state: config.state });
    const add = ({ path, bytes }: DemoTitle) => client.upload(path, bytes.length, () => Readable.from([bytes]));
    const films: Film[] = [];
    for await (const title of filmsForDemo()) {
      if (signal.aborted) break;
      await add(title);
      const { url, sizeBytes, curve } = await client.get<TitleDetail>(`/api/title?path=${title.path}`);
      films.push({ url, sizeBytes, curve: curve! });
    }
    await add(await clipForDemo());
    return films;
  } finally {
    await daemon.stop();
  }
}

async function show(
  folder: string,
  films: Film[],
  listen: Address | undefined,
  durationMs: number | undefined,
  interrupted: AbortSignal,
) {
  const isLocal = !listen || /^(127\.|::1$|localhost$)/.test(listen.host);
  const token = isLocal ? undefined : randomBytes(15).toString('base64url');
  const config = configIn(folder, SLOW_DISK, {
    // Days of popularity and minutes of patience are cut to seconds, and copies get a large share of each disk.
    replication: { slot: '2s', ageing: '45s' },
    // Its films are so short that all their viewers would ride together, and no disk would fill.
    viewers: { resume: '5s', convoys: false },
    jobs: { reserve: 0.25 },
    scheduler: { depth: '15s' },
    http: { trusted_proxies: ['127.0.0.0/8', '::1'] },
    admin: { token },
  });
  const daemon = await startDaemon({ ...config, listen: listen ?? config.listen }, log);
  const crowd = new Crowd(daemon.url.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:'), films);
  const tally = () => {
    const { admitted, refused, failed } = crowd.counts;
    return `${admitted} admitted and ${refused} refused${failed ? `; ${failed} failed` : ''}`;
  };
  const report = () => console.log(`${crowd.counts.watching} watching; so far ${tally()}`);
  const over = new AbortController();
  const timers = [setInterval(report, REPORT_MS), durationMs && setTimeout(() => over.abort(), durationMs)];
  interrupted.addEventListener('abort', () => over.abort());
  if (interrupted.aborted) over.abort();
  try {
    console.log(`\nOpen the dashboard at ${daemon.url}/`);
    if (token) console.log(`From another host, give any user name and the password ${token}`);
    console.log('Viewers are arriving. The disks fill, hot titles get copies, and those who do not fit are refused.');
    console.log(`In another terminal: rondo status --state ${config.state!}\nCtrl-C stops it.\n`);
    await crowd.run(over.signal);
  } finally {
    for (const timer of timers) clearTimeout(timer);
    await daemon.stop();
  }
  console.log(`Stopped, with ${tally()}.`);
}
