import type { ArrayStatus, DiskStatus } from '../http/admin.js';
import { stateOf } from '../replication/redundancy.js';
import type { Sites } from '../replication/sites.js';
import type { ManagedDisk } from '../store/array/stored.js';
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

export function arrayStatusOf({ workshop, usher, keeper, schedule, config }: Storage): ArrayStatus | null {
  const { array, sites, placement } = workshop;
  if (array.disks.length === 0) return null;
  const paths = { good: [] as string[], degraded: [] as string[], lost: [] as string[], replica: [] as string[] };
  for (const title of array.titles())
    paths[title.kind === 'added' ? stateOf(title, placement.copies) : 'replica'].push(title.path);
  const listed = (all: string[]) => ({ count: all.length, paths: all.slice(0, PATHS_LISTED_MAX).sort() });
  return {
    width: sites.width,
    copies: placement.copies,
    replication: config.replication.manager,
    disks: array.disks.map((disk) => managedDiskStatusOf(disk, sites)),
    titles: paths.good.length + paths.degraded.length + paths.lost.length,
    replicas: paths.replica.length,
    degraded: listed(paths.degraded),
    lost: listed(paths.lost),
    viewersMoved: usher.moves,
    lastScrubAt: schedule.lastScrubAt,
    jobs: keeper.queue.counts(),
  };
}
