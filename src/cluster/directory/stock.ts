import type { Cache } from '../../cache/cache.js';
import type { Entry } from '../../cache/titles/entry.js';
import type { Shelf } from '../../store/shelf.js';
import { describeRuns, WHOLE } from './holdings.js';
import type { Item, Stock } from './stocktake.js';

const PAGE_PATHS = 500;

/** What this host can give to others: its own titles, and what its cache keeps on its disks. */
export function stockOf(shelf: Pick<Shelf, 'paths'>, cache: Cache | undefined): Stock {
  return {
    *all() {
      for (const entry of cache?.register.entries.values() ?? []) yield itemOf(entry);
      for (let paths = shelf.paths({ limit: PAGE_PATHS }); paths.length > 0;) {
        for (const path of paths) yield ['own', path.normalize('NFC'), WHOLE];
        paths = shelf.paths({ after: paths.at(-1), limit: PAGE_PATHS });
      }
    },
    *inUse() {
      for (const { entry } of cache?.relays ?? []) if (!entry.isRetired) yield itemOf(entry);
    },
  };
}

/** How far from `offset` on the disks have it. No further than `offset` if they have not. */
export function heldTo(entry: Entry | undefined, offset: number): number {
  // With no validator, no other host could tell that these bytes are of its version.
  if (!entry?.canRefetch) return 0;
  const { segmentBytes, sizeBytes } = entry.title;
  const index = Math.floor(offset / segmentBytes);
  return Math.min(sizeBytes, segmentBytes * Math.min(entry.held.gapFrom(index), entry.stored.gapFrom(index)));
}

function itemOf(entry: Entry): Item {
  const { key, title, held, stored, canRefetch } = entry;
  if (!canRefetch || held.size === 0) return ['cached', key, undefined];
  if (entry.isWhole) return ['cached', key, WHOLE];
  const runs = held
    .list()
    .flatMap(([from, to]) => stored.list(from, to))
    .map(([from, to]) => [from * title.segmentBytes, to * title.segmentBytes] as const);
  return ['cached', key, describeRuns(runs) || undefined];
}
