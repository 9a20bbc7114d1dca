import { TRACKED_TITLES_MAX } from './settings.js';

/** Larger figures are damage, and would drown every other title's. */
const FIGURE_MAX = 1e12;

/** `streamsPerGroup` is 0 where it is not known. */
export type Recollection = readonly [key: string, requests: number, streamsPerGroup: number];

/** What a manager saves. All use one form, so a change of manager keeps what was learnt. */
export interface Memory {
  /** The time up to which the requests have been aged. */
  readonly atMs?: number;
  /** Those that matter least come first. */
  readonly titles: readonly Recollection[];
}

export function readMemory(saved: unknown): Memory {
  const { atMs, titles } = (saved ?? {}) as Record<string, unknown>;
  const usable = new Map<string, Recollection>();
  for (const entry of Array.isArray(titles) ? (titles as unknown[]).slice(-TRACKED_TITLES_MAX) : []) {
    const [key, requests, streams] = Array.isArray(entry) ? (entry as unknown[]) : [];
    if (typeof key !== 'string' || !isFigure(requests)) continue;
    usable.set(key, [key, requests, isFigure(streams) && streams >= 1 ? streams : 0]);
  }
  return { atMs: Number.isFinite(atMs) ? (atMs as number) : undefined, titles: [...usable.values()] };
}

/** Makes room in a full table. A tenth goes at once, so the sort costs each newcomer O(log n). */
export function forgetLeast<Entry>(table: Map<string, Entry>, valueOf: (entry: Entry) => number): Entry[] {
  if (table.size < TRACKED_TITLES_MAX) return [];
  const count = Math.ceil(table.size / 10);
  const values = Float64Array.from(table.values(), valueOf).sort();
  const highest = values[count - 1]!;
  let ties = count - values.indexOf(highest);
  const forgotten: Entry[] = [];
  for (const [key, entry] of table) {
    const value = valueOf(entry);
    if (value > highest || (value === highest && ties-- <= 0)) continue;
    table.delete(key);
    forgotten.push(entry);
  }
  return forgotten;
}

function isFigure(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && value <= FIGURE_MAX;
}
