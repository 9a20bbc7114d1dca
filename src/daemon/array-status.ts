import type { ArrayStatus, DiskStatus } from '../http/admin.js';
import { stateOf } from '../replication/redundancy.js';
import type { Sites } from '../replication/sites.js';
import type { ManagedDisk } from '../store/array/stored.js';
import { SLICE_LENGTH } from './census.js';
import type { Storage } from './storage.js';

const PATHS_LISTED_MAX = 100;

export function managedDiskStatusOf(disk: ManagedDisk, sites: Pick<Sites, 'isBeingWritten'>): DiskStatus {
  const { path, state, capacityBytes, usedBytes, freeBytes, copies } = disk;
  return {
    id: disk.id ?? null,
    path,
    state: state === 'draining' && copies.size === 0 && !sites.isBeingWritten(disk) ? 'drained' : state,
    reason: disk.reason ?? null,
    device: disk.access?.id ?? null,
    ...{ capacityBytes, usedBytes, freeBytes },
    copies: copies.size,
  };
}

export type TitleCounts = Pick<ArrayStatus, 'titles' | 'replicas' | 'degraded' | 'lost'>;

/** For a Census. */
export function* countTitles({ workshop: { array, placement } }: Storage): Generator<void, TitleCounts> {
  const none = () => ({ count: 0, paths: [] as string[] });
  const counts = { titles: 0, replicas: 0, degraded: none(), lost: none() };
  for (const title of array.titles()) {
    counts[title.kind === 'added' ? 'titles' : 'replicas']++;
    const state = title.kind === 'added' ? stateOf(title, placement.copies) : 'good';
    if (state !== 'good' && counts[state].count++ < PATHS_LISTED_MAX) counts[state].paths.push(title.path);
    if ((counts.titles + counts.replicas) % SLICE_LENGTH === 0) yield;
  }
  for (const { paths } of [counts.degraded, counts.lost]) paths.sort();
  return counts;
}

export function arrayStatusOf(storage: Storage, counts: TitleCounts): ArrayStatus | null {
  const { workshop, usher, keeper, schedule, config } = storage;
  const { array, sites, placement } = workshop;
  if (array.disks.length === 0) return null;
  return {
    width: sites.width,
    copies: placement.copies,
    replication: config.replication.manager,
    disks: array.disks.map((disk) => managedDiskStatusOf(disk, sites)),
    ...counts,
    viewersMoved: usher.moves,
    lastScrubAt: schedule.lastScrubAt,
    jobs: keeper.queue.counts(),
  };
}
