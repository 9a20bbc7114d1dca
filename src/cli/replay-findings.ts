import { formatSize, formatTime } from '../base/units.js';
import { counted } from '../base/wording.js';
import type { Cell, Chart, Section } from '../dashboard/report.js';
import type { MeasuredTitle } from '../simulation/capacity/capacity.js';
import type { DelaySummary } from '../simulation/delays.js';
import type { ReplayPlan, ReplayPoint, ReplayResult } from '../simulation/replay.js';
import { assumptionsOf } from './capacity-findings.js';
import { describeHost, type ChosenHost } from './host-options.js';
import type { Findings } from './output.js';
import { withShortNames } from './short-names.js';

export function replayFindings(
  titles: readonly MeasuredTitle[],
  plan: ReplayPlan,
  host: ChosenHost,
  result: ReplayResult,
  dir: string | undefined,
): Findings {
  const { habits, seed, rules } = plan;
  const where = dir === undefined ? 'in virtual time, on emulated disks' : `in real time, on the disk of ${dir}`;
  const offered = `${counted(habits.streams, 'viewer')} offered${habits.poisson ? ' on average' : ''}${plan.admitsAll ? ', with admission off' : ''}`;
  const manner = `Each stays ${formatTime(habits.watchMs)}, with ${habits.jumpsPerHour} jumps and ${habits.pausesPerHour} pauses an hour.`;
  const notes = [...assumptionsOf(withShortNames(titles)), ...result.warnings];
  const sections: Section[] = [
    {
      heading: 'Assumed',
      text: [
        ...describeHost(host),
        `${formatTime(plan.durationMs)} ${where}, seed ${seed}. ${offered}. ${manner}`,
        ...notes,
      ],
    },
    viewerSection(result),
    waitSection(result),
    diskSection(result),
  ];
  const { model, disks, width, memoryBytes } = host;
  const settings = { model, rules, disks, width, memoryBytes, habits, seed };
  const inputs = titles.map(({ file, assumptions }) => ({ file, assumptions }));
  return {
    report: { title: 'Rondo replay', sections },
    json: { ...result, settings, titles: inputs },
    csv: oneRow(result),
    notes: [...host.notes, ...notes],
  };
}

function viewerSection(result: ReplayResult): Section {
  const causes = Object.entries(result.refusedBy).filter(([, count]) => count > 0);
  const rows: Cell[][] = [
    ['admitted', result.admitted],
    ['refused', result.refused],
    ...causes.map(([resource, count]) => [`  for ${resource}`, count]),
    ['streams, mean', result.meanStreams],
    ['streams, most', result.peakStreams],
    ['loss, measured', result.measuredLoss],
    ['loss, predicted', result.predictedLoss],
    ['stalls', result.stalls],
    ['viewers who stalled', result.stalledViewers],
    ['time spent waiting', result.waitingShare === null ? null : `${(100 * result.waitingShare).toFixed(2)}%`],
    ['viewers who never started', result.neverStarted],
    ['memory, most', formatSize(result.peakMemoryBytes)],
  ];
  const charts = [
    chartOf(result, 'Viewers', 'streams', ({ streams }) => streams),
    chartOf(result, 'Late bytes', 'kB since the last point', ({ lostBytes }) => lostBytes / 1000),
    chartOf(result, 'Buffers', 'MiB', ({ memoryBytes }) => memoryBytes / 2 ** 20),
  ];
  return { heading: 'Viewers', table: { columns: ['', 'result'], rows }, charts };
}

function waitSection({ startDelay, jumpDelay }: ReplayResult): Section {
  const row = (name: string, { count, p50Ms, p99Ms, maxMs }: DelaySummary) => [name, count, p50Ms, p99Ms, maxMs];
  const columns = ['', 'count', 'median (ms)', 'p99 (ms)', 'longest (ms)'];
  return {
    heading: 'Wait for the first bytes',
    table: { columns, rows: [row('starts', startDelay), row('jumps', jumpDelay)] },
  };
}

function diskSection(result: ReplayResult): Section {
  const rows = result.disks.map(({ id, utilisation, reads, bytesRead, lateReads }) => {
    return [id, `${(100 * utilisation).toFixed(1)}%`, reads, formatSize(bytesRead), lateReads];
  });
  const charts = [chartOf(result, 'Mean utilisation', '% of the time', ({ utilisation }) => 100 * utilisation)];
  return { heading: 'Disks', table: { columns: ['disk', 'utilisation', 'reads', 'read', 'late reads'], rows }, charts };
}

function chartOf(
  { series }: ReplayResult,
  title: string,
  label: string,
  valueOf: (point: ReplayPoint) => number,
): Chart {
  const points = series.map((point) => [point.atMs / 60_000, valueOf(point)] as const);
  return { title, x: { label: 'minutes' }, y: { label }, series: [{ name: title, points }] };
}

/** One line for a run, so that runs can be stacked. A nested field is named by its path. */
function oneRow(result: ReplayResult): Findings['csv'] {
  const flatten = (value: unknown, path: string): [string, Cell][] =>
    typeof value === 'object' && value !== null
      ? Object.entries(value).flatMap(([key, inner]) => flatten(inner, path ? `${path}.${key}` : key))
      : [[path, value as Cell]];
  const disks = Object.fromEntries(result.disks.map(({ id, utilisation }) => [id, { utilisation }]));
  const fields = flatten({ ...result, disks, series: [], warnings: [] }, '');
  return { columns: fields.map(([name]) => name), rows: [fields.map(([, value]) => value)] };
}
