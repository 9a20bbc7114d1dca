import type { Rules } from '../admission/rules.js';
import { formatTime } from '../base/units.js';
import { Timeline } from '../media/timeline.js';
import type { MeasuredTitle } from './capacity/capacity.js';

/** A viewer who wraps around jumps. Once in so many of the deepest reads, that costs the disk next to nothing. */
const DEPTHS_MIN = 20;
/** Bounds the memory that short rounds with deep reads would take. */
const BLOCKS_MAX = 2 ** 16;

/** A short title's whole blocks, repeated end to end. A long title stays as it is. */
export function tiled(title: MeasuredTitle, { roundMs, depthMaxMs }: Rules): MeasuredTitle {
  const { timeline } = title;
  const blocks = Math.max(1, Math.floor(timeline.durationMs / roundMs + 1e-6));
  const wantedBlocks = Math.min(BLOCKS_MAX, (DEPTHS_MIN * depthMaxMs) / roundMs);
  const times = Math.ceil(wantedBlocks / blocks);
  if (times <= 1) return title;
  const ends = timeline.offsetsEvery(roundMs, blocks);
  const tileBytes = ends[blocks]! - ends[0]!;
  const timesMs = Float64Array.from({ length: times * blocks + 1 }, (_, block) => block * roundMs);
  const offsets = new Float64Array(timesMs.length);
  // Rounding must not make the offsets fall at a seam.
  for (let block = 0, last = 0; block < offsets.length; block++)
    offsets[block] = last = Math.max(last, Math.floor(block / blocks) * tileBytes + ends[block % blocks]!);
  const note = `Repeated end to end to last about ${formatTime(wantedBlocks * roundMs)}, since each wrap to its start is a jump.`;
  return { ...title, timeline: new Timeline(timesMs, offsets), assumptions: [...title.assumptions, note] };
}
