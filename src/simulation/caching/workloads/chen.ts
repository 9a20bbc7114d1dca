// Chen, Shen, Wee and Zhang (2006), table II and section VII.
import { exponential, seededRandom, type Random } from '../../../base/random.js';
import { sampler, zipfShares } from '../../zipf.js';
import type { Workload, WorkloadTitle } from '../workload.js';

export const CHEN_ZIPF = 0.47;
const SEGMENT_BYTES = 128 * 1024;

type Range = readonly [least: number, most: number];

interface Recipe {
  readonly titles: number;
  readonly requests: number;
  readonly meanGapMs: number;
  readonly minutes: Range;
  readonly kilobitsPerSecond: Range;
  /** The origin's rate, as a multiple of the title's. */
  readonly originFactor: (random: Random) => number;
  /** The share of viewers who leave within the first fifth. The others stay to the end. */
  readonly leavingShare: number;
}

export interface ChenOptions {
  readonly requests?: number;
  /** By default a title is pinned while it is played, as in section VI-C. With this, a viewing takes no time. */
  readonly isInstant?: boolean;
}

const WEB: Recipe = {
  titles: 400,
  requests: 15_188,
  meanGapMs: 4000,
  minutes: [2, 120],
  kilobitsPerSecond: [28, 256],
  originFactor: (random) => within([0.5, 2], random),
  leavingShare: 0,
};

const PART: Recipe = { ...WEB, leavingShare: 0.8 };

const REAL: Recipe = {
  titles: 403,
  requests: 9000,
  meanGapMs: (10 * 86_400_000) / 9000,
  minutes: [6, 131],
  // Their mean makes the titles add up to the log's 20 GB.
  kilobitsPerSecond: [28, 165],
  originFactor: (random) => 1 / within([0.5, 4], random),
  leavingShare: 0.8,
};

/** Every viewer watches to the end. */
export function chenWeb(seed: number, options: ChenOptions = {}): Workload {
  return generate(WEB, seed, options);
}

/** WEB's titles and arrivals, but 80% of viewers leave within the first fifth. */
export function chenPart(seed: number, options: ChenOptions = {}): Workload {
  return generate(PART, seed, options);
}

/** A stand-in for HP's log, which is not available: the counts of table II, with PART's popularity and viewers. */
export function chenReal(seed: number, options: ChenOptions = {}): Workload {
  return generate(REAL, seed, options);
}

function within([least, most]: Range, random: Random): number {
  return least + (most - least) * random();
}

function generate(recipe: Recipe, seed: number, { requests = recipe.requests, isInstant }: ChenOptions): Workload {
  const titleRandom = seededRandom(2 * seed);
  const titles = Array.from({ length: recipe.titles }, (_, rank): WorkloadTitle => {
    const bytesPerSecond = 125 * within(recipe.kilobitsPerSecond, titleRandom);
    return {
      key: `title-${rank}`,
      sizeBytes: Math.round(60 * within(recipe.minutes, titleRandom) * bytesPerSecond),
      segmentBytes: SEGMENT_BYTES,
      bytesPerSecond,
      originBytesPerSecond: bytesPerSecond * recipe.originFactor(titleRandom),
    };
  });
  return {
    titles,
    forEach(take) {
      const random = seededRandom(2 * seed + 1);
      const draw = sampler(zipfShares(titles.length, CHEN_ZIPF), random);
      for (let request = 0, atMs = 0; request < requests; request++) {
        atMs += exponential(random, recipe.meanGapMs);
        const index = draw();
        const { sizeBytes, bytesPerSecond } = titles[index]!;
        const earlyBytes = Math.ceil((sizeBytes * (1 - random())) / 5);
        const bytes = random() < recipe.leavingShare ? earlyBytes : sizeBytes;
        take(atMs, index, 0, bytes, isInstant ? 0 : (1000 * bytes) / bytesPerSecond, true);
      }
    },
  };
}
