import type { Clock } from '../../base/clock.js';
import { RefusedChange } from '../../base/refused-change.js';
import { formatSize } from '../../base/units.js';
import type { JobContext } from '../../jobs/job-queue.js';
import type { Demand } from '../fetching/demand.js';
import type { RelayMemory } from '../fetching/relay-memory.js';
import type { Relay } from '../fetching/relay.js';
import { Attendance } from '../titles/attendance.js';
import type { Entry } from '../titles/entry.js';
import type { Register } from '../titles/register.js';
import type { Depot } from './depot.js';

const WINDOW_BYTES = 16 << 20;
const RECHECK_MS = 200;
/** Viewers may take the memory of segments that wait to be written. Those are fetched again, this often. */
const ATTEMPTS_MAX = 3;

export interface PreloadParts {
  readonly clock: Clock;
  readonly register: Register;
  readonly memory: RelayMemory;
  readonly depot: Depot;
  readonly patienceMs: () => number;
}

/** Fetches and keeps a title's first `bytes`, whatever the policy would choose. From then on it is the policy's to evict. */
export async function preload(
  relay: Relay,
  bytes: number,
  { clock, register, memory, patienceMs, depot }: PreloadParts,
  { signal, onProgress }: JobContext,
): Promise<number> {
  const { entry, stock } = relay;
  const { segmentBytes, sizeBytes } = entry.title;
  const { path } = entry.notes;
  const end = Math.ceil(Math.min(bytes, sizeBytes) / segmentBytes);
  const wantedBytes = entry.title.bytesIn(0, end);
  const { capacityBytes } = register.books.space;
  if (wantedBytes > capacityBytes) {
    throw noRoom(entry, `it takes ${formatSize(wantedBytes)}, and the cache holds ${formatSize(capacityBytes)}`);
  }
  const windowSegments = Math.max(1, Math.floor(Math.min(WINDOW_BYTES, memory.portionBytes) / segmentBytes));
  const demand: Demand = { at: 0, nearTo: 0, wantTo: 0, usesDisk: true, onChange: () => memory.wake(stock) };
  const attendance = new Attendance(register, entry, 0, true, true);
  relay.demands.add(demand);
  try {
    let progressAtMs = clock.now();
    let attempts = { at: -1, count: 0 };
    while (demand.at < end) {
      signal.throwIfAborted();
      const { at } = demand;
      if (entry.isRetired) throw new Error(`${path} was changed or purged while it was being loaded`);
      if (at + windowSegments / 2 >= demand.wantTo) demand.wantTo = Math.min(end, at + windowSegments);
      if (stock.gapFrom(at, true) === at) {
        const error = relay.setbacks.verdict(progressAtMs, patienceMs(), clock.now());
        if (error) throw error;
        relay.supply(demand);
        await memory.change(stock, RECHECK_MS);
        continue;
      }
      attendance.pass(at + 1);
      keep(register, entry, at);
      demand.at++;
      relay.supply(demand);
      onProgress(demand.at / end);
      if (demand.at % windowSegments === 0 || demand.at === end) {
        await depot.flush(relay);
        const lost = entry.stored.gapFrom(0);
        if (lost < demand.at) {
          attempts = { at: lost, count: lost === attempts.at ? attempts.count + 1 : 1 };
          if (attempts.count === ATTEMPTS_MAX) throw new Error(`the disks do not take ${path}; the log says why`);
          demand.at = demand.wantTo = lost;
        }
      }
      progressAtMs = clock.now();
    }
    return wantedBytes;
  } finally {
    relay.leave(demand);
    attendance.end();
  }
}

function keep({ books }: Register, entry: Entry, index: number): void {
  const missingBytes = entry.title.missingBytesIn(index, index + 1);
  if (missingBytes === 0) return;
  books.policy.makeRoom(missingBytes, Date.now());
  if (books.space.freeBytes < missingBytes) throw noRoom(entry, 'the rest of the cache is being played');
  books.adopt(entry.title, [[index, index + 1]], Date.now());
}

function noRoom({ notes }: Entry, why: string): RefusedChange {
  return new RefusedChange('no-space', `there is no room for ${notes.path}: ${why}`);
}
