import { formatSize } from '../base/units.js';
import type { FullOverview } from '../daemon/monitor.js';
import type { JobRow } from '../dashboard/overview.js';
import type { Section } from '../dashboard/report.js';
import type { ArrayStatus } from '../http/admin.js';
import { isFinished } from '../jobs/job-record.js';

export function arraySectionsOf({ status: { array }, jobs }: FullOverview): Section[] {
  if (!array) return [];
  return [
    disksOf(array),
    jobsOf(array.jobs, jobs),
    titlesOf('Degraded titles', 'with too few good copies', array.degraded),
    titlesOf('Lost titles', 'with no good copy', array.lost),
  ];
}

function disksOf(array: ArrayStatus): Section {
  const rows = array.disks.map(({ path, state, copies, usedBytes, freeBytes, capacityBytes }) => [
    path,
    state,
    copies,
    ...[usedBytes, freeBytes, capacityBytes].map(formatSize),
  ]);
  return {
    heading: 'Array',
    text: [
      `Width: ${array.width}; copies: ${array.copies}; replication: ${array.replication}`,
      `Added titles: ${array.titles} (${array.degraded.count} degraded, ${array.lost.count} lost); ` +
        `other titles with replicas: ${array.replicas}`,
      `Viewers moved: ${array.viewersMoved}; last scrub: ${array.lastScrubAt ?? 'never'}`,
    ],
    table: { columns: ['disk', 'state', 'copies', 'used', 'free', 'capacity'], rows },
  };
}

function jobsOf({ running, waiting, done, failed }: ArrayStatus['jobs'], jobs: readonly JobRow[]): Section {
  const rows = jobs
    .filter((job) => job.state !== 'done')
    .map((job) => {
      const progress = isFinished(job) ? '' : `${Math.floor(100 * job.progress)}%`;
      return [job.kind, job.state, progress, job.key, job.error ?? ''];
    });
  return {
    heading: 'Jobs',
    text: [`${running} running, ${waiting} waiting, ${done} done, ${failed} failed`],
    table: rows.length > 0 ? { columns: ['job', 'state', 'progress', 'for', 'last error'], rows } : undefined,
  };
}

function titlesOf(heading: string, meaning: string, { count, paths }: ArrayStatus['lost']): Section {
  if (count === 0) return {};
  const more = count > paths.length ? [[`(and ${count - paths.length} more; rondo ls lists them all)`]] : [];
  return { heading, table: { columns: [`${count} ${meaning}:`], rows: [...paths.map((path) => [path]), ...more] } };
}
