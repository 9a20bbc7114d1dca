// Balafoutis, Panagakis, Laoutaris and Stavrakakis, table 1 and section 4.2.
import { zipfShares } from '../../zipf.js';
import type { Workload } from '../workload.js';
import { zipfWorkload, type ZipfOptions } from './zipf.js';

/** The paper's unit, which is one segment here. A title has 1000, and lasts an hour. */
export const UNIT_BYTES = 2 ** 20;
export const REQUESTS_PER_HOUR = 30;
export const HOUR_MS = 3_600_000;
export const TITLES = 1000;
const TITLE_BYTES = 1000 * UNIT_BYTES;
const ZIPF = 0.8;

export type BalafoutisOptions = Pick<ZipfOptions, 'requests' | 'exponent' | 'changeEvery'>;

export function balafoutisVideos(seed: number, options: BalafoutisOptions = {}): Workload {
  return zipfWorkload(seed, {
    titles: TITLES,
    exponent: ZIPF,
    requests: 100_000,
    meanGapMs: HOUR_MS / REQUESTS_PER_HOUR,
    sizeBytes: [TITLE_BYTES, TITLE_BYTES],
    segmentBytes: UNIT_BYTES,
    bytesPerSecond: TITLE_BYTES / (HOUR_MS / 1000),
    ...options,
  });
}

/** Section 4.4.6: all titles are equally popular, and it is their costs that follow Zipf's law. */
export function balafoutisCosts(seed: number, options: Pick<BalafoutisOptions, 'requests'> = {}): Workload {
  const workload = balafoutisVideos(seed, { ...options, exponent: 0 });
  const costs = zipfShares(TITLES, ZIPF);
  return { ...workload, titles: workload.titles.map((title, rank) => ({ ...title, cost: costs[rank]! / costs[0]! })) };
}
