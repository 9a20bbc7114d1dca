import { stringify } from 'smol-toml';
import { formatSize, formatTime } from '../base/units.js';
import { finePercent } from '../base/wording.js';
import type { Queries } from '../cache/origin/keys.js';
import { leastTraffic, type Comparison } from '../simulation/caching/logs/comparison.js';

/** With fewer requests than this, chance decides which policy wins. */
const REQUESTS_MIN = 1000;
/** The least that the daemon takes. */
const CAPACITY_BYTES_MIN = 2 ** 20;

export interface Advised extends Comparison {
  readonly queries: Queries;
  readonly segmentBytes: number;
  readonly isUsualSegment: boolean;
}

export function adviceOf({ trials, unlimited, recommended }: Comparison, spanMs: number): string[] {
  const { candidate, capacityBytes, originBytes, bytes, byteHitRatio, adaptMs, requests } = recommended;
  const rivals = trials.filter((trial) => trial.capacityBytes === capacityBytes);
  const best = leastTraffic(rivals);
  const largestBytes = trials.at(-1)!.capacityBytes;
  const hasOneSize = trials[0]!.capacityBytes === largestBytes;
  const outcome = `serves ${finePercent(byteHitRatio)} of the bytes from the cache, and fetches ${formatSize(originBytes)} from the origin for the ${formatSize(bytes)} that viewers took`;
  return [
    originBytes < bytes
      ? `Use ${candidate.label} with a cache of ${formatSize(capacityBytes)}. On this log it ${outcome}.`
      : `No cache that was tried saves traffic on this log. The nearest, ${candidate.label} with ${formatSize(capacityBytes)}, ${outcome}.`,
    rivals.length > 1 &&
      (best.originBytes === originBytes
        ? 'No policy that was tried fetches less at that size.'
        : `${best.candidate.label} fetches ${formatSize(originBytes - best.originBytes)} less, which is too little to leave the default for.`),
    !hasOneSize &&
      (capacityBytes < largestBytes
        ? 'The larger caches that were tried add little.'
        : 'It is the largest size that was tried, and each smaller one fetches clearly more.'),
    `A cache with room for everything would serve ${finePercent(unlimited.byteHitRatio)}, and fetch ${formatSize(unlimited.originBytes)}.`,
    adaptMs > spanMs / 3 &&
      `The cache took ${formatTime(adaptMs)} of the log's ${formatTime(spanMs)} to warm up, so a longer log may show it doing better.`,
    requests < REQUESTS_MIN && 'The log is short, so small differences mean little.',
  ].filter((text) => text !== false);
}

export function configurationOf({ recommended, queries, segmentBytes, isUsualSegment }: Advised): string {
  const { name, parameters } = recommended.candidate;
  const cache = {
    policy: name,
    capacity: formatSize(Math.max(CAPACITY_BYTES_MIN, recommended.capacityBytes)).replace(' ', ''),
    ...(!isUsualSegment && { segment: `${segmentBytes / 1024}KiB` }),
    ...(Object.keys(parameters).length > 0 && { parameters }),
  };
  const reminder = queries === 'keep' ? '' : `\n\n# Under [origin]: queries = "${queries}"`;
  return stringify({ cache }).trim() + reminder;
}
