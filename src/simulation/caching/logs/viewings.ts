import { IS_FIRST, IS_FURTHER, IS_RANGE, type LogRecords } from './records.js';

export interface Viewings {
  /** The rows of the responses, in order of time. */
  readonly order: Uint32Array;
  /** For each row, its viewing. These are numbered in the order in which they begin. */
  readonly viewingOf: Uint32Array;
  readonly count: number;
}

/** A range belongs to the viewing of the same viewer and title that was last heard of at most `gapMs` before. */
export function viewingsOf({ responses }: LogRecords, gapMs: number): Viewings {
  const { atMs, title, viewer, durationMs, flags } = responses.fields;
  const order = new Uint32Array(responses.length).map((_, row) => row);
  if (order.some((row) => row > 0 && atMs[row]! < atMs[row - 1]!)) order.sort((a, b) => atMs[a]! - atMs[b]! || a - b);
  const viewingOf = new Uint32Array(order.length);
  const lastRows = new Map<number, number>();
  const isOver = (row: number, nowMs: number) => nowMs - atMs[row]! - durationMs[row]! > gapMs;
  let sweepAtSize = 1024;
  let count = 0;
  for (const row of order) {
    const flag = flags[row]!;
    // Where the log says what begins a viewing, nothing needs to be remembered.
    if (flag & (IS_FIRST | IS_FURTHER)) {
      viewingOf[row] = count++;
      continue;
    }
    const who = title[row]! * 2 ** 32 + viewer[row]!;
    const last = flag & IS_RANGE ? lastRows.get(who) : undefined;
    viewingOf[row] = last === undefined || isOver(last, atMs[row]!) ? count++ : viewingOf[last]!;
    if (lastRows.set(who, row).size < sweepAtSize) continue;
    for (const [other, itsRow] of lastRows) if (isOver(itsRow, atMs[row]!)) lastRows.delete(other);
    sweepAtSize = 2 * lastRows.size + 1024;
  }
  return { order, viewingOf, count };
}
