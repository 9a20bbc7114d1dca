import type { Command } from 'commander';
import { formatBitRate, formatSize, formatTime } from '../base/units.js';
import type { statusOf } from '../daemon/status.js';
import type { Section } from '../dashboard/report.js';
import { reportText } from '../dashboard/report-text.js';
import type { ArrayStatus } from '../http/admin.js';
import type { JobJson } from '../http/job-json.js';
import { isFinished } from '../jobs/job-record.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';

const JOBS_SHOWN = 10;

type Status = ReturnType<typeof statusOf>;

export function addStatus(program: Command): void {
  addDaemonOptions(program.command('status'))
    .description("show the running daemon's viewers, disks and jobs, and the titles that lack copies")
    .addHelpText('after', '\nExample:\n  rondo status --config /etc/rondo/rondo.toml')
    .action(async (options: DaemonOptions) => {
      const client = await DaemonClient.find(options);
      const status = await client.get<Status>('/api/status');
      if (options.json) return console.log(JSON.stringify(status, null, 2));
      const sections = [summaryOf(status), devicesOf(status)];
      if (status.array) {
        const { jobs } = await client.get<{ jobs: JobJson[] }>(`/api/jobs?limit=${JOBS_SHOWN}`);
        sections.push(...arraySectionsOf(status.array, jobs));
      }
      console.log(reportText({ title: 'Status', sections }).trimEnd());
    });
}

function summaryOf({ version, ready, uptimeSeconds, viewers, memory, network, catalog }: Status): Section {
  const refused = Object.entries(viewers.refused).filter(([, count]) => count > 0);
  const refusals = refused.map(([resource, count]) => `${count} for ${resource}`).join(', ') || 'none';
  const link = network.linkBytesPerSecond === null ? '' : ` of ${formatBitRate(network.linkBytesPerSecond)}`;
  return {
    text: [
      `Rondo ${version}, up ${formatTime(1000 * uptimeSeconds)}, ${ready ? 'ready' : 'not ready'}`,
      `Viewers: ${viewers.current} now, ${viewers.admitted} admitted in all; refused: ${refusals}`,
      `Memory: ${formatSize(memory.usedBytes)} of ${formatSize(memory.budgetBytes)} in buffers, ` +
        `${formatSize(memory.residentBytes)} resident`,
      `Network: ${formatBitRate(network.reservedBytesPerSecond)}${link} reserved`,
      `Library titles: ${catalog.titles}${catalog.scanning ? ', and scanning' : ''}`,
      ...catalog.librariesAway.map((path) => `The library ${path} cannot be reached.`),
    ],
  };
}

function devicesOf({ disks }: Status): Section {
  const columns = ['device', 'viewers', 'reserved', 'read', 'late reads', 'failed reads', 'folders'];
  const rows = disks.map((device) => [
    device.id,
    device.viewers,
    formatBitRate(device.reservedBytesPerSecond),
    formatSize(device.bytesRead),
    device.lateReads,
    device.failedReads,
    device.folders.join(', '),
  ]);
  return rows.length > 0 ? { heading: 'Devices', table: { columns, rows } } : {};
}

function arraySectionsOf(array: ArrayStatus, jobs: readonly JobJson[]): Section[] {
  return [
    disksOf(array),
    { text: array.disks.flatMap(({ path, state, reason }) => (reason ? `${path} is ${state}: ${reason}` : [])) },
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
        `replicas: ${array.replicas}`,
      `Viewers moved: ${array.viewersMoved}; last scrub: ${array.lastScrubAt ?? 'never'}`,
    ],
    table: { columns: ['disk', 'state', 'copies', 'used', 'free', 'capacity'], rows },
  };
}

function jobsOf({ running, waiting, done, failed }: ArrayStatus['jobs'], jobs: readonly JobJson[]): Section {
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
