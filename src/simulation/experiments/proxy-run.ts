/** One run of the simulation study in Reisslein, Hartanto and Ross, section 5, in virtual time. */
import { Heap } from '../../base/heap.js';
import { exponential, seededRandom } from '../../base/random.js';
import type { Holdings, ReplicationManager } from '../../replication/manager.js';
import { sampler, zipfShares } from '../zipf.js';
import { ArrayTitle, OneTitleArray } from './one-title-array.js';
import { bandwidthWith, PAPER_FPS } from './paper-disk.js';

/** Requests come at this share of the rate that would keep every disk full. */
const OFFERED_LOAD = 0.95;
const WARM_UP_SHARE = 1 / 3;

export interface CatalogueEntry {
  readonly bytesPerSecond: number;
  readonly streamsPerDisk: number;
  /** As a multiple of the mean length. */
  readonly length: number;
}

export interface Scenario {
  readonly disks: number;
  readonly zipf: number;
  readonly meanFrames: number;
}

export interface ProxyRun extends Scenario {
  /** Most popular first. */
  readonly catalogue: readonly CatalogueEntry[];
  readonly requests: number;
  readonly seed: number;
  readonly manage: (holdings: Holdings) => ReplicationManager;
}

export interface ProxyResult {
  /** The share of requests that are served without the origin. */
  readonly hitRate: number;
  /** The streams' mean rates, as a share of the disks' bandwidth by equation 1. */
  readonly utilization: number;
}

export function runProxy({ catalogue, disks, zipf, meanFrames, requests, seed, manage }: ProxyRun): ProxyResult {
  const array = new OneTitleArray(disks);
  const manager = manage(array);
  const titles = catalogue.map(
    (entry, rank) => new ArrayTitle(String(rank), entry.streamsPerDisk, entry.bytesPerSecond),
  );
  const meanMs = (1000 * meanFrames) / PAPER_FPS;
  const meanStreams = catalogue.reduce((sum, { streamsPerDisk }) => sum + streamsPerDisk, 0) / catalogue.length;
  const gapMs = meanMs / (OFFERED_LOAD * disks * Math.max(1, meanStreams));
  const random = seededRandom(seed);
  const draw = sampler(zipfShares(titles.length, zipf), random);
  const playing = new Heap<{ endMs: number; title: ArrayTitle }>((a, b) => a.endMs < b.endMs);
  const warmUp = Math.floor(WARM_UP_SHARE * requests);
  const sums = { hits: 0, carried: 0, bandwidth: 0 };
  let nowMs = 0;
  let carriedBytesPerSecond = 0;

  for (let request = 0; request < requests; request++) {
    nowMs += exponential(random, gapMs);
    while ((playing.peek()?.endMs ?? Infinity) <= nowMs) {
      const { title } = playing.pop()!;
      title.viewers--;
      carriedBytesPerSecond -= title.bytesPerSecond;
    }
    // Poisson arrivals see time averages.
    if (request >= warmUp) {
      sums.carried += carriedBytesPerSecond;
      sums.bandwidth += disks * bandwidthWith(playing.size / disks);
    }

    const rank = draw();
    const title = titles[rank]!;
    const wasCached = title.held.length > 0;
    const plan = manager.requested(title, title.hasRoom ? 'served' : wasCached ? 'refused' : 'elsewhere', nowMs);
    if (plan) array.carryOut(plan);
    if (!title.hasRoom) continue;
    title.viewers++;
    carriedBytesPerSecond += title.bytesPerSecond;
    playing.push({ endMs: nowMs + catalogue[rank]!.length * meanMs, title });
    if (wasCached && request >= warmUp) sums.hits++;
  }
  return { hitRate: sums.hits / (requests - warmUp), utilization: sums.carried / sums.bandwidth };
}
