import { DEFAULT_RULES } from '../admission/rules.js';
import { formatBitRate, formatSize } from '../base/units.js';
import { counted } from '../base/wording.js';
import { transferMs, type DiskModel } from '../disk/model.js';
import { describeModel } from '../disk/model-choice.js';
import type { BenchResult } from '../simulation/disk-bench/disk-bench.js';
import { PATTERNS, type Pattern, type ReadFigures } from '../simulation/disk-bench/timed-reads.js';
import type { Viewers } from '../simulation/disk-bench/viewers-carried.js';
import type { Axis, Report, Section, Series } from './report.js';

export interface BenchFindings extends BenchResult {
  readonly memoryBytes: number;
  /** Empty without a model. */
  readonly viewers: readonly Viewers[];
}

const BLOCK_AXIS: Axis = { label: 'block (KiB)', logarithmic: true };

export function benchReport(findings: BenchFindings): Report {
  const { folder, device, scratch, files, totalBytes, commandsInFlight, cacheBypassed, warnings, model } = findings;
  const source = scratch ? 'a scratch file' : counted(files.length, 'existing file');
  const summary =
    `${folder} is on ${device}. Read ${source} of ${formatSize(totalBytes)}${files.length > 1 ? ' in all' : ''}, ` +
    `with ${commandsInFlight} commands in flight${cacheBypassed ? ', bypassing the page cache' : ''}.`;
  return {
    title: `Disk benchmark of ${folder}`,
    sections: [
      { text: [summary] },
      { heading: 'Warnings', text: warnings },
      readsSection(findings),
      ...(model ? [modelSection(model), viewersSection(findings)] : []),
    ],
  };
}

/** In the syntax of rondo.toml. */
export function modelSetting({ bytesPerSecond, sweepMs, positionMs }: DiskModel): string {
  const rate = `${Number((bytesPerSecond / 1e6).toPrecision(4))}MB/s`;
  const time = (ms: number) => `${Number(ms.toFixed(3))}ms`;
  return `model = { rate = "${rate}", sweep = "${time(sweepMs)}", position = "${time(positionMs)}" }`;
}

function readsSection({ reads, model }: BenchFindings): Section {
  const readsOf = (pattern: Pattern) => reads.filter((read) => read.pattern === pattern);
  const series = (name: string, pattern: Pattern, value: (read: ReadFigures) => number): Series => ({
    name,
    points: readsOf(pattern).map((read) => [read.blockBytes / 1024, value(read)]),
  });
  const throughput = PATTERNS.map((pattern) => series(pattern, pattern, (read) => read.bytesPerSecond / 1e6));
  if (model) {
    const inSweep = ({ blockBytes }: ReadFigures) =>
      blockBytes / 1000 / (model.positionMs + transferMs(model, blockBytes));
    throughput.push({ ...series('model, within a sweep', 'random', inSweep), dashed: true });
  }
  const latency = PATTERNS.flatMap((pattern) => [
    series(`${pattern}, median`, pattern, (read) => read.p50Ms),
    series(`${pattern}, 99th percentile`, pattern, (read) => read.p99Ms),
  ]);
  return {
    heading: 'Reads',
    table: {
      columns: ['pattern', 'block', 'MB/s', 'reads/s', 'p50 (ms)', 'p95 (ms)', 'p99 (ms)', 'max (ms)'],
      rows: PATTERNS.flatMap(readsOf).map((read) => [
        read.pattern,
        formatSize(read.blockBytes),
        read.bytesPerSecond / 1e6,
        read.readsPerSecond >= 100 ? Math.round(read.readsPerSecond) : read.readsPerSecond,
        read.p50Ms,
        read.p95Ms,
        read.p99Ms,
        read.maxMs,
      ]),
    },
    charts: [
      { title: 'Throughput by block size', x: BLOCK_AXIS, y: { label: 'MB/s' }, series: throughput },
      { title: 'Latency by block size', x: BLOCK_AXIS, y: { label: 'ms', logarithmic: true }, series: latency },
    ],
  };
}

function modelSection(model: DiskModel): Section {
  return {
    heading: 'Model',
    text: [`${describeModel(model)}. To use it, paste this under the folder's heading in rondo.toml:`],
    code: modelSetting(model),
  };
}

function viewersSection({ viewers, memoryBytes }: BenchFindings): Section {
  const counts = [
    ['constant rate', 'constantRate'],
    ['variable rate', 'variableRate'],
    [`variable, with ${formatSize(2 * memoryBytes)}`, 'variableRateWithTwiceTheMemory'],
  ] as const;
  return {
    heading: 'Viewers',
    text: [
      `The daemon would admit this many with ${formatSize(memoryBytes)} of memory for this disk, at a loss of ` +
        `${DEFAULT_RULES.epsilon.toExponential()} and with no limit from the network or the processor. A constant ` +
        'rate is the upper bound. The variable rate is that of the synthetic trace drama.trace, scaled to each ' +
        'mean; "rondo capacity" answers for your own titles.',
    ],
    table: {
      columns: ['mean rate', ...counts.map(([name]) => name)],
      rows: viewers.map((row) => [formatBitRate(row.bitsPerSecond / 8), ...counts.map(([, key]) => row[key])]),
    },
    charts: [
      {
        title: 'Viewers by bit rate',
        x: { label: 'mean rate (Mbit/s)', logarithmic: true },
        y: { label: 'viewers' },
        series: counts.map(([name, key]) => ({
          name,
          points: viewers.map((row) => [row.bitsPerSecond / 1e6, row[key]]),
          dashed: key === 'constantRate',
        })),
      },
    ],
  };
}
