import type { Command } from 'commander';
import { formatBitRate, formatSize, formatTime } from '../base/units.js';
import { counted, percent } from '../base/wording.js';
import type { FullOverview } from '../daemon/monitor.js';
import { cacheRatiosOf, healthOf, problemsOf, recentMean } from '../dashboard/findings.js';
import type { Section } from '../dashboard/report.js';
import { reportText } from '../dashboard/report-text.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { arraySectionsOf } from './status-array.js';
import { clusterSectionOf } from './status-cluster.js';

const ROWS_SHOWN = 5;
const BUSY_OVER_MS = 10_000;
/** In the order printed. One with nothing to say is left out. */
const SECTIONS = [summaryOf, attentionOf, devicesOf, viewersOf, refusalsOf, cacheOf, clusterSectionOf, arraySectionsOf];

export function addStatus(program: Command): void {
  addDaemonOptions(program.command('status'))
    .description("show the running daemon's viewers, headroom, refusals, cache and jobs, and what needs attention")
    .addHelpText('after', '\nExample:\n  rondo status --config /etc/rondo/rondo.toml')
    .action(async (options: DaemonOptions) => {
      const client = await DaemonClient.find(options);
      const overview = await client.get<FullOverview>('/api/overview');
      const { status, refusals } = overview;
      if (options.json) return console.log(JSON.stringify({ ...status, recentRefusals: refusals }, null, 2));
      const sections = SECTIONS.flatMap((of) => of(overview));
      console.log(reportText({ title: 'Status', sections }).trimEnd());
    });
}

function summaryOf({ status }: FullOverview): Section {
  const { version, ready, uptimeSeconds, viewers, memory, network, catalog } = status;
  const refused = Object.entries(viewers.refused).filter(([, count]) => count > 0);
  const refusals = refused.map(([resource, count]) => `${count} for ${resource}`).join(', ') || 'none';
  const shed = viewers.shed.total > 0 ? `; shed: ${viewers.shed.current} now, ${viewers.shed.total} in all` : '';
  const link = network.linkBytesPerSecond === null ? '' : ` of ${formatBitRate(network.linkBytesPerSecond)}`;
  return {
    text: [
      `Rondo ${version}, up ${formatTime(1000 * uptimeSeconds)}, ${ready ? 'ready' : 'not ready'}`,
      `Viewers: ${viewers.current} now, ${viewers.admitted} admitted in all; refused: ${refusals}${shed}`,
      `Memory: ${formatSize(memory.usedBytes)} of ${formatSize(memory.budgetBytes)} in buffers, ` +
        `${formatSize(memory.residentBytes)} resident`,
      `Network: ${formatBitRate(network.reservedBytesPerSecond)}${link} reserved`,
      `Library titles: ${catalog.titles}${catalog.scanning ? ', and scanning' : ''}`,
    ],
  };
}

function attentionOf(overview: FullOverview): Section {
  return { heading: 'Needs attention', text: problemsOf(overview).map(({ text }) => text) };
}

function devicesOf({ status, history }: FullOverview): Section {
  if (status.disks.length === 0) return {};
  const columns = [
    'device',
    'health',
    'viewers',
    'headroom',
    'limit',
    'busy',
    'reserved',
    'late reads',
    'failed reads',
    'folders',
  ];
  const rows = status.disks.map((device) => [
    ...[device.name, healthOf(device, status).text, device.viewers, device.headroom.viewers, device.headroom.limitedBy],
    percent(Math.min(1, recentMean(history, `busy ${device.id}`, BUSY_OVER_MS))),
    ...[formatBitRate(device.reservedBytesPerSecond), device.lateReads, device.failedReads, device.folders.join(', ')],
  ]);
  const text = [`Headroom is in further viewers of ${formatBitRate(status.viewers.typicalBytesPerSecond)}.`];
  return { heading: 'Devices', text, table: { columns, rows } };
}

function viewersOf({ viewers }: FullOverview): Section {
  if (viewers.length === 0) return {};
  const rows = viewers
    .slice(0, ROWS_SHOWN)
    .map(({ leadMs, state, client, disks, title }) => [
      leadMs === null ? null : formatTime(leadMs),
      state,
      client,
      disks.join('+') || 'origin',
      title,
    ]);
  return {
    heading: 'Viewers with the least lead',
    table: { columns: ['lead', 'state', 'client', 'from', 'title'], rows },
  };
}

function refusalsOf({ refusals, at: now }: FullOverview): Section {
  const text = refusals.slice(0, ROWS_SHOWN).flatMap(({ at, title, client, resource, reason }) => {
    const ago = formatTime(Math.max(0, Date.parse(now) - Date.parse(at)));
    // A line for each disk and each sentence.
    const lines = reason.split(/(?<=booked[.;]) |(?<=\.) (?=[A-Z\d])/).map((line) => `  ${line}`);
    return [`${ago} ago, for ${resource}: ${title} to ${client}`, ...lines];
  });
  return { heading: 'Recent refusals', text };
}

function cacheOf({ status: { cache } }: FullOverview): Section {
  if (!cache) return {};
  const { origin, layered } = cache;
  const ratios = cacheRatiosOf(cache);
  return {
    heading: 'Cache',
    text: [
      `Held: ${formatSize(cache.usedBytes)} of ${formatSize(cache.capacityBytes)}, in ${counted(cache.titles, 'title')}; policy: ${cache.policy}`,
      `Hits: ${percent(ratios.bytes)} of ${formatSize(cache.sentBytes)} sent, ${percent(ratios.requests)} of requests`,
      ...(layered.viewings === 0
        ? []
        : [
            `Layered: ${layered.hits} of ${counted(layered.viewings, 'viewing')} hit; quality hit ratio: ${percent(layered.qualityHitRatio)}`,
          ]),
      `Origin: ${origin.url}, ${formatSize(origin.bytes)} in ${counted(origin.requests, 'request')}, ${origin.failures} failed`,
      ...(origin.lastError === null ? [] : [`Last failure: ${origin.lastError}`]),
    ],
  };
}
