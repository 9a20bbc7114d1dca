/**
 * Active prefetching (Chen, section III). Its equation 1 gives the latest moment at which to fetch one segment of a title
 * with a constant rate. Here the same condition is put to every missing byte ahead, by the title's own timeline.
 */
import type { Timeline } from '../../media/timeline.js';

/** Bytes are fetched to arrive this long before they are played. */
const MARGIN_MS = 5000;
/** The origin is counted on for this much of its measured bandwidth. */
const BANDWIDTH_SHARE = 0.8;
/** The timeline is sampled more coarsely the further off it is: at this fraction of the distance. */
const STEP_SHARE = 1 / 16;
const STEP_BYTES_MIN = 1 << 18;

/** Missing bytes, in order. */
export type Gaps = readonly (readonly [from: number, to: number])[];

/** The offset up to which the gaps must be fetched from now on, if none is to be late. Zero if all can wait. */
export function prefetchEnd(gaps: Gaps, timeline: Timeline, playedMs: number, bytesPerSecond: number): number {
  let end = 0;
  walk(gaps, (offset, missingBytes) => {
    const fetchMs = (1000 * missingBytes) / (BANDWIDTH_SHARE * bytesPerSecond);
    if (timeline.timeAt(offset) - playedMs - fetchMs < MARGIN_MS) end = offset;
  });
  return end;
}

/** The least steady rate from the origin that brings every gap in time, give or take what a player holds at its start. */
export function rateNeeded(gaps: Gaps, timeline: Timeline, playedMs: number): number {
  let rate = 0;
  walk(gaps, (offset, missingBytes) => {
    rate = Math.max(rate, (1000 * missingBytes) / (Math.max(0, timeline.timeAt(offset) - playedMs) + MARGIN_MS));
  });
  return rate;
}

function walk(gaps: Gaps, visit: (offset: number, missingBytes: number) => void): void {
  const start = gaps[0]?.[0] ?? 0;
  let missingBytes = 0;
  for (const [from, to] of gaps) {
    for (let offset = from; offset < to;) {
      const step = Math.min(to - offset, Math.max(STEP_BYTES_MIN, Math.floor(STEP_SHARE * (offset - start))));
      visit((offset += step), (missingBytes += step));
    }
  }
}
