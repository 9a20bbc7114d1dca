import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Shelf } from './shelf.js';

/** Paths that are looked at before viewers get a turn. */
const SLICE_LENGTH = 1000;

export interface Search {
  /** Each must be somewhere in a path, in any case and with or without accents. With none, every path matches. */
  readonly words: string;
  readonly after: string;
  readonly limit: number;
  readonly signal?: AbortSignal;
}

/** The first matching paths in order, from the shelf and from `others`, which may come in any order. */
export async function searchPaths(
  shelf: Pick<Shelf, 'paths'>,
  others: Iterable<string>,
  { words, after, limit, signal }: Search,
): Promise<string[]> {
  const wanted = fold(words).split(/\s+/).filter(Boolean);
  const matches = (path: string) => {
    const text = wanted.length > 0 ? fold(path) : '';
    return wanted.every((word) => text.includes(word));
  };
  const firstOf = (paths: string[]) => [...new Set(paths)].sort().slice(0, limit);

  let found: string[] = [];
  for (let from = after; !signal?.aborted; await nextTurn()) {
    const slice = shelf.paths({ after: from, limit: SLICE_LENGTH });
    found.push(...slice.filter(matches));
    if (slice.length < SLICE_LENGTH || found.length >= limit) break;
    from = slice.at(-1)!;
  }

  found = firstOf(found);
  let last = found[limit - 1];
  let seen = 0;
  for (const path of others) {
    if (path > after && (last === undefined || path < last) && matches(path)) found.push(path);
    if (++seen % SLICE_LENGTH > 0) continue;
    found = firstOf(found);
    last = found[limit - 1];
    await nextTurn();
    if (signal?.aborted) break;
  }
  return firstOf(found);
}

function fold(text: string): string {
  const lower = text.toLowerCase();
  // Greek has a second small sigma, for the end of a word.
  return /[^ -~]/.test(lower)
    ? lower
        .normalize('NFD')
        .replace(/[\u0300-\u036f]/g, '')
        .replaceAll('ς', 'σ')
    : lower;
}
