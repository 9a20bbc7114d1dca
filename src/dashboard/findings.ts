/** What the page and `rondo status` both say. It runs in the browser too. */
import { counted } from '../base/wording.js';
import type { CacheFigures, Device, HostStatus, ManagedFigures, Overview, Timeseries } from './overview.js';

const MINUTE_MS = 60_000;
const SLOWDOWN_NOTED = 1.5;

export type Tone = 'good' | 'note' | 'warn' | 'bad';

export interface Finding {
  readonly tone: Tone;
  readonly text: string;
}

/** The mean of a series over the last `spanMs`. */
export function recentMean({ series, stepMs }: Timeseries, name: string, spanMs: number): number {
  const values = series[name]?.slice(-Math.ceil(spanMs / stepMs)) ?? [];
  return values.reduce((sum, value) => sum + value, 0) / Math.max(1, values.length);
}

/** For a series that is a rate per second. */
export function countInLastMinute(history: Timeseries, name: string): number {
  return Math.round(
    (recentMean(history, name, MINUTE_MS) * Math.min(MINUTE_MS, history.length * history.stepMs)) / 1000,
  );
}

export function managedOn({ folders }: Device, { array }: HostStatus): ManagedFigures[] {
  return array?.disks.filter(({ path }) => folders.includes(path)) ?? [];
}

export function healthOf(device: Device, status: HostStatus): Finding {
  const states = managedOn(device, status).map(({ state }) => state);
  const out = states.find((state) => state === 'failed' || state === 'missing');
  const leaving = states.find((state) => state !== 'online');
  if (device.condition === 'hung') return { tone: 'bad', text: 'not answering' };
  if (out) return { tone: 'bad', text: out };
  if (device.condition === 'slow' || device.slowdown > SLOWDOWN_NOTED) return { tone: 'warn', text: 'slow' };
  if (leaving) return { tone: 'note', text: leaving };
  if (device.modelSource === 'measuring') return { tone: 'note', text: 'measuring' };
  return { tone: 'good', text: 'healthy' };
}

/** What needs an operator, the gravest first. */
export function problemsOf({ status, history }: Overview): Finding[] {
  const { array, disks, catalog, scheduler, cluster } = status;
  const found: Finding[] = [];
  const add = (tone: Tone, text: string) => found.push({ tone, text });
  if (array?.lost.count) add('bad', `${counted(array.lost.count, 'title has', 'titles have')} no good copy.`);
  for (const { name, condition } of disks) if (condition === 'hung') add('bad', `${name} does not answer.`);
  for (const { path, state, reason } of array?.disks ?? []) if (reason) add('bad', `${path} is ${state}: ${reason}`);
  for (const path of catalog.librariesAway) add('bad', `The library ${path} cannot be reached.`);
  const [failed, late] = [countInLastMinute(history, 'failedReads'), countInLastMinute(history, 'lateReads')];
  if (failed > 0) add('bad', `${counted(failed, 'read')} failed in the last minute.`);
  if (late > 0)
    add('warn', `${counted(late, 'read was', 'reads were')} late in the last minute, so a viewer may have stalled.`);
  for (const { name, estimatedLoss } of disks) {
    if (estimatedLoss > scheduler.epsilon) add('warn', `${name} now carries more than admission would allow.`);
  }
  if (array?.degraded.count)
    add('warn', `${counted(array.degraded.count, 'title has', 'titles have')} too few good copies.`);
  if (cluster?.redis?.fault)
    add('warn', `The cluster's Redis fails, so its directory is out of date: ${cluster.redis.fault}`);
  for (const host of [...(cluster?.hosts ?? []), cluster?.parent]) {
    if (host?.fault) add('warn', `The last call to ${host.url} failed: ${host.fault}`);
  }
  if (cluster?.loops) add('warn', 'cluster.parent has led in a circle back to this host.');
  if (disks.some(({ modelSource }) => modelSource === 'measuring')) {
    add('note', 'A disk is being measured, and admits fewer viewers meanwhile.');
  } else if (!status.ready) {
    add('note', 'Rondo is starting or stopping.');
  }
  return found;
}

/** Since the start. Null until there is something to divide by. */
export function cacheRatiosOf({
  requests,
  hitBytes,
  sentBytes,
}: CacheFigures): Record<'requests' | 'bytes', number | null> {
  const asked = requests.hit + requests.partial + requests.miss + requests.pass;
  return { requests: asked > 0 ? requests.hit / asked : null, bytes: sentBytes > 0 ? hitBytes / sentBytes : null };
}
