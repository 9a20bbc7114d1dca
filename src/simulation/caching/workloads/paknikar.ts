// A stand-in for the HTTP proxy log of Paknikar, Kankanalli and Ramakrishnan (section 4.2), which is not available.
// From the paper: the number of requests, Poisson arrivals, and the mean, deviation and bounds of the sizes. Chosen here:
// the number of clips, the Zipf exponent, lognormal sizes that are independent of popularity, and the scale.
// Requests are independent of each other and take no time, so nothing is pinned but the clip requested.
import { exponential, seededRandom, type Random } from '../../../base/random.js';
import { sampler, zipfShares } from '../../zipf.js';
import type { Workload, WorkloadTitle } from '../workload.js';

const CLIPS = 20_000;
const ZIPF = 0.8;
const LOGGED_BYTES = { mean: 7567, deviation: 62_854, least: 17, most: 10_393_212 };
/** The paper's N, which turns web objects into clips. */
const SCALE = 1000;
/** MPEG-1, the paper's example. */
const BYTES_PER_SECOND = 1_500_000 / 8;

export function paknikarClips(seed: number, { requests = 40_000 } = {}): Workload {
  const titleRandom = seededRandom(2 * seed);
  const titles = Array.from({ length: CLIPS }, (_, rank): WorkloadTitle => {
    const sizeBytes = Math.round(SCALE * loggedBytes(titleRandom));
    return { key: `clip-${rank}`, sizeBytes, segmentBytes: 2 ** 20, bytesPerSecond: BYTES_PER_SECOND };
  });
  return {
    titles,
    forEach(take) {
      const random = seededRandom(2 * seed + 1);
      const draw = sampler(zipfShares(CLIPS, ZIPF), random);
      for (let request = 0, atMs = 0; request < requests; request++) {
        atMs += exponential(random, 1000);
        const index = draw();
        take(atMs, index, 0, titles[index]!.sizeBytes, 0, true);
      }
    },
  };
}

function loggedBytes(random: Random): number {
  const { mean, deviation, least, most } = LOGGED_BYTES;
  const logVariance = Math.log(1 + (deviation / mean) ** 2);
  // Box and Muller.
  const normal = Math.sqrt(exponential(random, 2)) * Math.cos(2 * Math.PI * random());
  return Math.max(least, Math.min(most, mean * Math.exp(Math.sqrt(logVariance) * normal - logVariance / 2)));
}
