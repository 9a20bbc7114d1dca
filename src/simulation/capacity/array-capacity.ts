/**
 * The streams that an array typically carries (Reisslein, Hartanto and Ross, section 4): the most simultaneous requests,
 * drawn by popularity, of which it can serve 95%. In the paper a disk has room for one title, so a group of
 * W has room for W. A stream takes the share of its group that it would take alone.
 */
import { seededRandom } from '../../base/random.js';
import { copiesInProportion, weighByBandwidth } from '../../replication/copy-counts.js';
import { sampler, zipfShares } from '../zipf.js';

export const REPLICATIONS = ['uniform', 'requests', 'requests+bandwidth'] as const;
export type Replication = (typeof REPLICATIONS)[number];

const SERVED_SHARE = 0.95;
/** The paper makes 1,000 trials. A large array averages within each, and makes do with fewer. */
const TRIALS = { least: 10, most: 1000, requests: 1e6 };
/** With more titles than disks, there is room for this many copies for each title. */
const DEFAULT_ROOM = 1.25;

export interface ArrayLayout {
  /** For each title, most popular first: how many of its streams one group carries. */
  readonly streamsPerGroup: readonly number[];
  readonly groups: number;
  readonly titlesPerGroup: number;
  readonly zipf: number;
}

export function defaultTitlesPerDisk(titles: number, disks: number): number {
  return titles <= disks ? 1 : Math.ceil((DEFAULT_ROOM * titles) / disks);
}

export function copiesFor(
  { streamsPerGroup, groups, titlesPerGroup, zipf }: ArrayLayout,
  replication: Replication,
): number[] {
  const titles = streamsPerGroup.length;
  const slots = groups * titlesPerGroup;
  if (replication === 'uniform') return streamsPerGroup.map(() => Math.min(groups, Math.floor(slots / titles)));
  const shares = zipfShares(titles, zipf);
  return copiesInProportion(
    replication === 'requests' ? shares : weighByBandwidth(shares, streamsPerGroup),
    slots,
    groups,
  );
}

/** `zipf` is the demand that comes, where that is not the one that the layout was made for. */
export function typicalStreams(
  layout: ArrayLayout,
  copies: readonly number[],
  seed: number,
  zipf = layout.zipf,
): number {
  const { streamsPerGroup, groups } = layout;
  const homes = place(layout, copies);
  const draw = sampler(zipfShares(copies.length, zipf), seededRandom(seed));
  // Past this many requests, even a full array serves under 95%.
  const requestsMax = Math.ceil((groups * streamsPerGroup.reduce((a, b) => Math.max(a, b))) / SERVED_SHARE) + 1;
  const trials = Math.max(TRIALS.least, Math.min(TRIALS.most, Math.round(TRIALS.requests / requestsMax)));
  const servedAt = new Uint16Array(requestsMax);
  for (let trial = 0; trial < trials; trial++) {
    const used = new Float64Array(groups);
    const next = new Uint32Array(copies.length);
    const isFull = new Uint8Array(copies.length);
    for (let request = 0; request < requestsMax; request++) {
      const title = draw();
      const share = 1 / streamsPerGroup[title]!;
      const own = homes[title]!;
      // Copies take turns, so the next is usually as free as any.
      for (let tries = 1; !isFull[title]; tries++) {
        const group = own[next[title]!++ % own.length]!;
        if (used[group]! + share <= 1 + 1e-9) {
          used[group]! += share;
          servedAt[request]!++;
          break;
        }
        if (tries === own.length) isFull[title] = 1;
      }
    }
  }
  let served = 0;
  return servedAt.findIndex((count, request) => (served += count) < SERVED_SHARE * trials * (request + 1));
}

/** Each title's copies go to the groups that expect the least load so far, among those with a slot left. */
function place({ streamsPerGroup, groups, titlesPerGroup, zipf }: ArrayLayout, copies: readonly number[]): number[][] {
  const shares = zipfShares(copies.length, zipf);
  let open = Array.from({ length: groups }, (_, group) => ({ group, load: 0, titles: 0 }));
  return copies.map((count, title) => {
    const chosen = open.sort((a, b) => a.load - b.load).slice(0, count);
    for (const home of chosen) {
      home.load += shares[title]! / count / Math.max(1, streamsPerGroup[title]!);
      home.titles++;
    }
    open = open.filter(({ titles }) => titles < titlesPerGroup);
    return chosen.map(({ group }) => group);
  });
}
