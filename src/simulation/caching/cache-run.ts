import { Heap } from '../../base/heap.js';
import { CacheBooks } from '../../cache/books.js';
import type { PolicyFactory, PolicySettings, Visit } from '../../cache/policy.js';
import { CacheTitle } from '../../cache/space.js';
import type { Workload } from './workload.js';

/** Sees each request just before the cache does, so `title.held` is what the viewer finds. */
export type Observer = (title: CacheTitle, from: number, to: number, atMs: number, isFirst: boolean) => void;

export interface CacheSetup extends PolicySettings {
  readonly create: PolicyFactory;
  readonly capacityBytes: number;
}

/** Plays a workload through a policy. A request's segments all pass when it begins, and its title is pinned until it ends. */
export function runCache(workload: Workload, setup: CacheSetup, observe: Observer): CacheBooks {
  const books = new CacheBooks(setup.create, setup, setup.capacityBytes);
  const titles = workload.titles.map((facts) => {
    const title = new CacheTitle(facts);
    title.originBytesPerSecond = facts.originBytesPerSecond ?? Infinity;
    title.cost = facts.cost ?? 1;
    return title;
  });
  const playing = new Heap<{ endMs: number; visit: Visit }>((a, b) => a.endMs < b.endMs);
  workload.forEach((atMs, index, from, to, durationMs, isFirst) => {
    while ((playing.peek()?.endMs ?? Infinity) <= atMs) {
      const { endMs, visit } = playing.pop()!;
      books.end(visit, endMs);
    }
    const title = titles[index]!;
    observe(title, from, to, atMs, isFirst);
    const visit = books.begin(title, Math.floor(from / title.segmentBytes), isFirst, atMs);
    books.pass(visit, Math.ceil(to / title.segmentBytes), atMs);
    if (durationMs > 0) playing.push({ endMs: atMs + durationMs, visit });
    else books.end(visit, atMs);
  });
  return books;
}
