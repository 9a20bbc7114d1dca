import { RefusedChange } from '../base/refused-change.js';
import { formatSize } from '../base/units.js';
import type { JobContext } from '../jobs/job-queue.js';
import { Attendance } from './attendance.js';
import type { FeedParts } from './cached-feed.js';
import type { Depot } from './depot.js';
import type { Demand, Relay } from './relay.js';

const WINDOW_BYTES = 16 << 20;
const RECHECK_MS = 200;

/** Fetches and keeps a title's first `bytes`, whatever the policy would choose. From then on it is the policy's to evict. */
export async function preload(
  relay: Relay,
  bytes: number,
  { clock, register, memory, patienceMs, depot }: FeedParts & { readonly depot: Depot },
  { signal, onProgress }: JobContext,
): Promise<number> {
  const { entry } = relay;
  const { segmentBytes, sizeBytes } = entry.title;
  const { path } = entry.notes;
  const end = Math.ceil(Math.min(bytes, sizeBytes) / segmentBytes);
  const wantedBytes = entry.title.bytesIn(0, end);
  const noRoom = (why: string) => new RefusedChange('no-space', `there is no room for ${path}: ${why}`);
  const { capacityBytes } = register.books.space;
  if (wantedBytes > capacityBytes) {
    throw noRoom(`it takes ${formatSize(wantedBytes)}, and the cache holds ${formatSize(capacityBytes)}`);
  }
  const windowSegments = Math.max(1, Math.floor(Math.min(WINDOW_BYTES, memory.totalBytes / 4) / segmentBytes));
  const demand: Demand = { at: 0, nearTo: 0, wantTo: 0, usesDisk: true, onChange: () => memory.wake() };
  const attendance = new Attendance(register, entry, 0, true);
  relay.demands.add(demand);
  try {
    let progressAtMs = clock.now();
    while (demand.at < end) {
      signal.throwIfAborted();
      const { at } = demand;
      if (entry.isRetired) throw new Error(`${path} was changed or purged while it was being loaded`);
      if (at + windowSegments / 2 >= demand.wantTo) demand.wantTo = Math.min(end, at + windowSegments);
      relay.supply(demand);
      if (relay.gapFrom(at, true) === at) {
        const error = relay.setbacks.verdict(progressAtMs, patienceMs(), clock.now());
        if (error) throw error;
        await memory.change(RECHECK_MS);
        continue;
      }
      attendance.pass(at + 1);
      const { books } = register;
      const missingBytes = entry.title.missingBytesIn(at, at + 1);
      if (missingBytes > 0) {
        books.policy.makeRoom(missingBytes, Date.now());
        if (books.space.freeBytes < missingBytes) throw noRoom('the rest of the cache is being played');
        books.adopt(entry.title, [[at, at + 1]], Date.now());
      }
      demand.at++;
      onProgress(demand.at / end);
      if (demand.at % windowSegments === 0 || demand.at === end) await depot.flush(relay);
      progressAtMs = clock.now();
    }
    if (entry.stored.gapFrom(0) < end) throw new Error(`the disks did not take all of ${path}; the log says why`);
    return wantedBytes;
  } finally {
    relay.demands.delete(demand);
    relay.review();
    attendance.end();
  }
}
