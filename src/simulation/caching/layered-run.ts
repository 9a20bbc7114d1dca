import { CacheBooks } from '../../cache/books.js';
import { CacheTitle } from '../../cache/space.js';
import type { CacheSetup } from './cache-run.js';
import type { Workload, WorkloadTitle } from './workload.js';

export interface LayeredRatios {
  /** Of requests: those that found something of their clip. */
  readonly hitRatio: number;
  readonly byteHitRatio: number;
  /** The mean share of a clip's layers that those found (Paknikar et al., section 3.5.1). NaN if there were none. */
  readonly qualityHitRatio: number;
}

/** Cuts each title into equal layers. Every request is for all of them, whole and at once, and takes no time. */
export function runLayered(workload: Workload, setup: CacheSetup, layers: number): LayeredRatios {
  const books = new CacheBooks(setup.create, setup, setup.capacityBytes);
  const clips = new Map<number, CacheTitle[]>();
  const cut = (facts: WorkloadTitle) =>
    Array.from({ length: layers }, (_, index) => {
      const [from, to] = [index, index + 1].map((bound) => Math.floor((facts.sizeBytes * bound) / layers));
      const title = new CacheTitle({ ...facts, key: `${facts.key}/${index + 1}`, sizeBytes: to! - from! });
      books.policy.assign(title, { stack: facts.key, number: index + 1, layers, files: 1, role: 'opener' });
      return title;
    });
  let bytes = 0;
  let heldBytes = 0;
  workload.forEach((atMs, index) => {
    const titles = clips.get(index) ?? cut(workload.titles[index]!);
    clips.set(index, titles);
    for (const title of titles) {
      bytes += title.sizeBytes;
      heldBytes += title.heldBytes;
    }
    const visits = titles.map((title) => books.begin(title, 0, true, atMs));
    for (const visit of visits) books.pass(visit, visit.title.segments, atMs);
    for (const visit of visits) books.end(visit, atMs);
  });
  const { hits, viewings, ratio } = books.policy.quality;
  return { hitRatio: hits / viewings, byteHitRatio: heldBytes / bytes, qualityHitRatio: ratio };
}
