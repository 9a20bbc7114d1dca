import { UsageError } from '../base/errors.js';
import { formatBitRate, formatSize, formatTime } from '../base/units.js';
import { counted } from '../base/wording.js';
import { checkConfig } from '../daemon/config-file.js';
import { compare, totalBytesOf } from '../simulation/caching/logs/comparison.js';
import { workloadOf, type LogWorkload } from '../simulation/caching/logs/log-workload.js';
import { readLogs } from '../simulation/caching/logs/read-logs.js';
import { print, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { logFindings } from './simulate-log-findings.js';
import { candidatesOf, USUAL_CACHES, type LogOptions } from './simulate-log-options.js';

const VIEWING_GAP_MS = 300_000;

/** A step of the series needs about this many requests, or it shows only chance. */
const STEP_REQUESTS = 200;
const STEPS_MIN = 10;
const STEPS_MAX = 100;

interface Options extends LogOptions, OutputOptions {
  readonly policy?: string[];
  readonly seed: number;
}

export async function simulateLogs(paths: readonly string[], options: Options): Promise<void> {
  const candidates = candidatesOf(options.policy);
  const defaults = checkConfig({});
  const { seed, warmUp, originRate, queries = 'keep', segment: segmentBytes = defaults.cache.segment } = options;
  const { files, workload, assumptions } = await withProgress('reading', async (onProgress) => {
    const { records, ...logs } = await readLogs([...new Set(paths)], options, onProgress);
    const workload = workloadOf(records, {
      segmentBytes,
      bytesPerSecond: options.rate ?? defaults.media.fallback_rate,
      originBytesPerSecond: originRate,
      viewingGapMs: options.viewingGap ?? VIEWING_GAP_MS,
    });
    return { files: logs.files, workload, assumptions: [...logs.assumptions, ...workload.assumptions] };
  });
  const warmUpMs = warmUp && 'amount' in warmUp ? warmUp.amount : 0;
  const warmUpRequests = warmUp && 'share' in warmUp ? Math.floor(warmUp.share * workload.requests) : 0;
  if (warmUpMs > workload.spanMs) {
    throw new UsageError(`--warm-up: the log lasts only ${formatTime(workload.spanMs)}, so nothing would be left`);
  }
  const totalBytes = totalBytesOf(workload);
  const capacities = (options.cache ?? USUAL_CACHES).map((size) =>
    'share' in size ? Math.max(1, Math.round(size.share * totalBytes)) : size.amount,
  );
  const steps = Math.max(STEPS_MIN, Math.min(STEPS_MAX, Math.round(workload.requests / STEP_REQUESTS)));
  const measuring = { seed, warmUpMs, warmUpRequests, stepMs: Math.floor(workload.spanMs / steps) + 1 };
  const comparison = await withProgress('simulating', (onProgress) =>
    Promise.resolve(compare(workload, candidates, capacities, measuring, onProgress)),
  );
  assumptions.push(
    ...conditionsOf(workload, comparison.unlimited.requests, Math.min(...capacities), segmentBytes, options),
  );
  const settings = { seed, queries, segmentBytes, isUsualSegment: segmentBytes === defaults.cache.segment };
  await print(logFindings({ files, workload, assumptions, ...comparison, ...settings }), options);
}

function conditionsOf(
  workload: LogWorkload,
  requests: number,
  smallestBytes: number,
  segmentBytes: number,
  options: Options,
): string[] {
  const { originRate, queries = 'keep' } = options;
  const queried = queries === 'keep' ? workload.titles.filter(({ key }) => key.includes('?')).length : 0;
  return [
    queried > 0 &&
      `A query string is part of the name of ${counted(queried, 'title')}. If such strings only sign or track requests, give --queries ignore.`,
    originRate === undefined
      ? 'The origin was taken to keep up with every viewer, so there is no jitter (--origin-rate).'
      : `The origin gives each viewer ${formatBitRate(originRate)}.`,
    requests < workload.requests
      ? `The cache starts empty, and the ratios leave out the first ${counted(workload.requests - requests, 'request')}.`
      : 'The cache starts empty, and its first misses are counted (--warm-up).',
    `Segments are ${formatSize(segmentBytes)}. Titles never change or expire.`,
    smallestBytes < segmentBytes && `A cache of ${formatSize(smallestBytes)} is smaller than one segment.`,
  ].filter((text) => text !== false);
}
