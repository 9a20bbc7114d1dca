import { formatSize, formatTime } from '../base/units.js';
import { counted, finePercent } from '../base/wording.js';
import type { Section } from '../dashboard/report.js';
import { chenBounds, type Bounds } from '../simulation/caching/chen-bounds.js';
import { totalBytesOf, type Trial } from '../simulation/caching/logs/comparison.js';
import type { LogWorkload } from '../simulation/caching/logs/log-workload.js';
import { popularityOf } from '../simulation/caching/logs/popularity.js';
import { lossesOf, type LogFile } from '../simulation/caching/logs/read-logs.js';
import { tableOf, type Findings } from './output.js';
import { adviceOf, configurationOf, type Advised } from './simulate-log-advice.js';
import { chartsOf } from './simulate-log-charts.js';

const RATIOS = {
  hitRatio: 'hit',
  byteHitRatio: 'byte hit',
  partialHitRatio: 'partial hit',
  delayedStartRatio: 'delayed start',
  jitterByteRatio: 'jitter',
  costReductionRatio: 'cost cut',
} as const;
const RATIO_KEYS = Object.keys(RATIOS) as (keyof typeof RATIOS)[];

const FORMATS: Record<LogFile['format'], string> = {
  common: 'common format',
  combined: 'combined format',
  rondo: "Rondo's format",
  csv: 'CSV',
  empty: 'empty',
};

export interface LogStudy extends Advised {
  readonly files: readonly LogFile[];
  readonly workload: LogWorkload;
  readonly assumptions: readonly string[];
  readonly seed: number;
}

export function logFindings(study: LogStudy): Findings {
  const { files, workload, assumptions, trials, unlimited, recommended, seed, segmentBytes } = study;
  const { requests, spanMs, titles } = workload;
  const totalBytes = totalBytesOf(workload);
  const read = [
    ...files.map((log) =>
      `${log.file} (${FORMATS[log.format]}): ${counted(log.responses, 'response')}. ${lossesOf(log)}`.trim(),
    ),
    `That makes ${counted(requests, 'request')} in ${formatTime(spanMs)}, for ${counted(titles.length, 'title')} of ${formatSize(totalBytes)} in all.`,
  ];
  const [advice, configuration] = [adviceOf(study, spanMs), configurationOf(study)];
  const bounds = boundsOf(study);
  const results = trials.map(({ candidate, capacityBytes, ...measures }) => ({
    policy: candidate.label,
    capacityBytes,
    cacheShare: capacityBytes / totalBytes,
    ...measures,
  }));
  const columns = [
    'policy',
    'capacityBytes',
    'cacheShare',
    'requests',
    'bytes',
    ...RATIO_KEYS,
    'originBytes',
    'adaptMs',
  ] as const;
  const csv = tableOf(results, columns);
  return {
    report: {
      title: 'Cache simulation',
      sections: [
        { heading: 'The log', text: read },
        { heading: 'Recommendation', text: [advice.join(' ')], code: configuration },
        { heading: 'Policies and sizes', table: resultsTable(trials, totalBytes), charts: chartsOf(study) },
        kindsSection(study),
        boundsSection(bounds),
        { heading: 'Assumptions', text: assumptions },
      ],
    },
    json: {
      logs: files,
      skippedLines: files.reduce((sum, log) => sum + log.skippedLines, 0),
      requests,
      titles: titles.length,
      totalBytes,
      spanMs,
      segmentBytes,
      seed,
      assumptions,
      results,
      unlimited,
      chenBounds: bounds,
      recommendation: {
        policy: recommended.candidate.label,
        capacityBytes: recommended.capacityBytes,
        advice,
        configuration,
      },
    },
    csv: { ...csv, rows: csv.rows.map((row) => row.map((cell) => (Number.isNaN(cell) ? null : cell))) },
    notes: [...read, ...assumptions],
  };
}

function ratioText(ratio: number): string | null {
  return Number.isNaN(ratio) ? null : ratio.toFixed(3);
}

function resultsTable(trials: readonly Trial[], totalBytes: number): Section['table'] {
  return {
    columns: ['cache', 'share', 'policy', ...Object.values(RATIOS), 'origin', 'adapts in'],
    rows: trials.map((trial) => [
      formatSize(trial.capacityBytes),
      finePercent(trial.capacityBytes / totalBytes),
      trial.candidate.label,
      ...RATIO_KEYS.map((key) => ratioText(trial[key])),
      formatSize(trial.originBytes),
      Number.isNaN(trial.adaptMs) ? null : formatTime(trial.adaptMs),
    ]),
  };
}

function kindsSection({ trials, recommended }: LogStudy): Section {
  const { played, small, capacityBytes } = recommended;
  if (played.requests === 0 || small.requests === 0) return {};
  const rows = trials
    .filter((trial) => trial.capacityBytes === capacityBytes)
    .map(({ candidate, played, small }) => [
      candidate.label,
      ...[played.byteHitRatio, played.delayedStartRatio, small.hitRatio, small.byteHitRatio].map(ratioText),
    ]);
  return {
    heading: `Played titles and small objects, with ${formatSize(capacityBytes)}`,
    text: [
      `Requests: ${played.requests} for played titles, and ${small.requests} for playlists, their pieces, pictures and the like.`,
    ],
    table: { columns: ['policy', 'played: byte hit', 'played: delayed start', 'small: hit', 'small: byte hit'], rows },
  };
}

function boundsOf({ workload, trials }: LogStudy) {
  const { titles, bytes, zipf } = popularityOf(workload);
  const sizes = [...new Set(trials.map(({ capacityBytes }) => capacityBytes))].map((capacityBytes) => ({
    capacityBytes,
    ...chenBounds({ titles, zipf, cacheShare: capacityBytes / bytes }),
  }));
  return { titles, zipf, sizes };
}

function boundsSection({ titles, zipf, sizes }: ReturnType<typeof boundsOf>): Section {
  const range = ({ least, most }: Bounds) => `${least.toFixed(2)} to ${most.toFixed(2)}`;
  return {
    heading: "Chen's bounds",
    text: [
      `For an ideal cache that is already full of the most popular of ${counted(titles, 'title')}, all of one size and watched to the end, with the Zipf exponent that fits this log, ${zipf}. A real log can fall outside them.`,
    ],
    table: {
      columns: ['cache', 'lazy: byte hit', 'delayed start', 'exponential: byte hit', 'delayed start'],
      rows: sizes.map(({ capacityBytes, lazy, exponential }) => [
        formatSize(capacityBytes),
        ...[lazy, exponential].flatMap((scheme) => [range(scheme.byteHitRatio), range(scheme.delayedStartRatio)]),
      ]),
    },
  };
}
