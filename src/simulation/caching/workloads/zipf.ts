// Independent requests with Poisson arrivals, for titles whose popularity follows Zipf's law.
import { exponential, seededRandom } from '../../../base/random.js';
import { sampler, zipfShares } from '../../zipf.js';
import type { Workload, WorkloadTitle } from '../workload.js';
import { reversing } from './reversing.js';

export interface ZipfOptions {
  readonly titles?: number;
  readonly exponent?: number;
  readonly requests?: number;
  readonly meanGapMs?: number;
  /** The least and the most. Sizes are spread evenly between them, whatever the popularity. */
  readonly sizeBytes?: readonly [number, number];
  readonly segmentBytes?: number;
  readonly bytesPerSecond?: number;
  /** A viewing takes no time, so nothing is pinned but the title requested. */
  readonly isInstant?: boolean;
  /** The share of viewers who leave early, at any point as likely as another. */
  readonly leavingShare?: number;
  /** The order of popularity is reversed after each so many requests. */
  readonly changeEvery?: number;
}

export function zipfWorkload(seed: number, options: ZipfOptions = {}): Workload {
  const { exponent = 0.8, requests = 20_000, meanGapMs = 60_000, leavingShare = 0, isInstant, changeEvery } = options;
  const { segmentBytes = 2 ** 20, bytesPerSecond = 625_000 } = options;
  const [leastBytes, mostBytes] = options.sizeBytes ?? [100e6, 1e9];
  const titleRandom = seededRandom(2 * seed);
  const titles = Array.from({ length: options.titles ?? 1000 }, (_, rank): WorkloadTitle => {
    const sizeBytes = Math.round(leastBytes + (mostBytes - leastBytes) * titleRandom());
    return { key: `title-${rank}`, sizeBytes, segmentBytes, bytesPerSecond };
  });
  const shares = zipfShares(titles.length, exponent);
  const steady: Workload = {
    titles,
    forEach(take) {
      const random = seededRandom(2 * seed + 1);
      const draw = sampler(shares, random);
      for (let request = 0, atMs = 0; request < requests; request++) {
        atMs += exponential(random, meanGapMs);
        const index = draw();
        const { sizeBytes } = titles[index]!;
        const bytes = random() < leavingShare ? Math.ceil(sizeBytes * (1 - random())) : sizeBytes;
        take(atMs, index, 0, bytes, isInstant || bytesPerSecond === 0 ? 0 : (1000 * bytes) / bytesPerSecond, true);
      }
    },
  };
  return changeEvery === undefined ? steady : reversing(steady, changeEvery);
}
