import type { DiskStatus } from '../../http/admin.js';
import type { Status, StatusParts } from '../status.js';
import { by, family, oneOf, type Family } from './family.js';

const STATES: readonly DiskStatus['state'][] = ['online', 'draining', 'drained', 'failed', 'missing'];

export function arrayFamilies({ array }: Status, { storage }: StatusParts): Family[] {
  const { waiting, running, done, failed } = storage.keeper.queue.counts();
  const jobs = [
    family('rondo_jobs', 'Unfinished jobs.', by('state', { waiting, running })),
    family('rondo_jobs_finished_total', 'Jobs that have ended.', by('outcome', { done, failed })),
  ];
  if (!array) return jobs;
  const { disks, titles, degraded, lost, lastScrubAt } = array;
  const each = (name: string, help: string, read: (disk: DiskStatus) => number) =>
    family(
      `rondo_array_disk_${name}`,
      help,
      disks.map((disk) => [{ path: disk.path }, read(disk)]),
    );
  const states = { good: titles - degraded.count - lost.count, degraded: degraded.count, lost: lost.count };
  return [
    ...jobs,
    family(
      'rondo_array_disk_state',
      "A managed disk's state.",
      disks.flatMap(({ path, state }) => oneOf({ path }, 'state', STATES, state)),
    ),
    each('capacity_bytes', 'The most that Rondo stores there.', (disk) => disk.capacityBytes),
    each('used_bytes', 'What Rondo stores there.', (disk) => disk.usedBytes),
    each('free_bytes', 'What it could still store there.', (disk) => disk.freeBytes),
    each('copies', 'Copies that lie on it, wholly or in part.', (disk) => disk.copies),
    family('rondo_array_titles', 'Added titles, by whether they have their copies.', by('state', states)),
    family('rondo_array_replicated_titles', "Libraries' and cached titles that have replicas.", array.replicas),
    family('rondo_array_viewer_moves_total', 'Viewers moved from one copy to another.', array.viewersMoved),
    family(
      'rondo_array_last_scrub_timestamp_seconds',
      'When the last scrub ended.',
      lastScrubAt === null ? null : Date.parse(lastScrubAt) / 1000,
    ),
  ];
}
