// Popularity that comes and goes, which none of the papers has. They guard the default against being fitted to Zipf's law.
import { exponential, seededRandom } from '../../../base/random.js';
import type { Workload, WorkloadTitle } from '../workload.js';
import { zipfWorkload } from './zipf.js';

/** On average, the requests between two releases, and the age of a title that is requested, in releases. */
const RELEASE_REQUESTS = 20;
const MEAN_AGE_RELEASES = 150;

/** Titles come out one after another, each with its own appeal, and interest in each dies away exponentially. */
export function releases(seed: number, { requests = 40_000 } = {}): Workload {
  const backlog = 4 * MEAN_AGE_RELEASES;
  const { titles } = zipfWorkload(seed, { titles: backlog + Math.ceil(requests / RELEASE_REQUESTS) });
  return {
    titles,
    forEach(take) {
      const random = seededRandom(2 * seed + 1);
      // Pareto's law, which is Zipf's without the ranks, cut off at a hundred times the least.
      const appeals = titles.map(() => Math.min(1, 0.01 * (1 - random()) ** -0.8));
      for (let request = 0; request < requests;) {
        const index = Math.floor(backlog + request / RELEASE_REQUESTS - exponential(random, MEAN_AGE_RELEASES));
        if (random() >= (appeals[index] ?? 0)) continue;
        const { sizeBytes, bytesPerSecond } = titles[index]!;
        take(60_000 * request++, index, 0, sizeBytes, (1000 * sizeBytes) / bytesPerSecond, true);
      }
    },
  };
}

const LIVE_SEGMENT_BYTES = 2e6;
const LIVE_VIEWERS = 8;
/** Viewers are up to this many segments behind the newest. */
const LIVE_SPREAD = 3;

/** Clips by Zipf's law, and after each request for one, two for a live channel, whose segments are soon dead. */
export function liveAndClips(seed: number, { requests = 60_000 } = {}): Workload {
  const clips = zipfWorkload(seed, {
    requests: Math.ceil(requests / 3),
    sizeBytes: [2e6, 20e6],
    meanGapMs: 500,
    leavingShare: 0.5,
  });
  const count = LIVE_SPREAD + Math.ceil((2 * Math.ceil(requests / 3)) / LIVE_VIEWERS);
  const segments = Array.from({ length: count }, (_, number): WorkloadTitle => {
    return { key: `live-${number}`, sizeBytes: LIVE_SEGMENT_BYTES, segmentBytes: 2 ** 20, bytesPerSecond: 1e6 };
  });
  return {
    titles: [...clips.titles, ...segments],
    forEach(take) {
      const random = seededRandom(-seed);
      let sent = 0;
      clips.forEach((atMs, ...rest) => {
        take(atMs, ...rest);
        for (let viewer = 0; viewer < 2; viewer++) {
          const number = Math.floor(sent++ / LIVE_VIEWERS + LIVE_SPREAD * random());
          take(atMs, clips.titles.length + number, 0, LIVE_SEGMENT_BYTES, 0, true);
        }
      });
    },
  };
}
