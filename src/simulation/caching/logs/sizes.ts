import { TITLE_BYTES_MAX } from './limits.js';
import { IS_RANGE, type LogRecords } from './records.js';
import type { Viewings } from './viewings.js';

/**
 * Each title's size. Where no line states it, it is the largest response if that looks like the whole file, and
 * otherwise the furthest that a viewing got. A 200 may have been broken off, and ranges may overlap, so neither will
 * do alone.
 */
export function sizesOf({ titles, responses }: LogRecords, { order, viewingOf, count }: Viewings): Float64Array {
  const { title, bytes, offset, flags } = responses.fields;
  const perTitle = () => new Float64Array(titles.length);
  const [largest, furthest, wholes, gotOnce, gotOften] = [perTitle(), perTitle(), perTitle(), perTitle(), perTitle()];
  const positions = new Float64Array(count);
  for (const row of order) {
    const [index, viewing, start] = [title[row]!, viewingOf[row]!, offset[row]!];
    positions[viewing] = (Number.isNaN(start) ? positions[viewing]! : start) + bytes[row]!;
    largest[index] = Math.max(largest[index]!, (start || 0) + bytes[row]!);
    furthest[index] = Math.max(furthest[index]!, positions[viewing]);
  }
  const timesGot = new Uint8Array(count);
  for (const row of order) {
    const [index, viewing] = [title[row]!, viewingOf[row]!];
    if (bytes[row] !== largest[index]) continue;
    if (!(flags[row]! & IS_RANGE)) wholes[index]!++;
    if (timesGot[viewing] === 2) continue;
    if (++timesGot[viewing]! === 1) gotOnce[index]!++;
    else [gotOnce[index], gotOften[index]] = [gotOnce[index]! - 1, gotOften[index]! + 1];
  }
  return largest.map((most, index) => {
    const stated = titles[index]!.sizeBytes;
    if (stated > 0) return Math.max(stated, most);
    // Players that fetch by pieces ask for round ones, many times in a viewing.
    const isPiece = most % 1024 <= 1 || most % 1000 <= 1 || gotOnce[index]! <= Math.max(1, gotOften[index]!);
    const isWhole = wholes[index]! > 1 || (wholes[index] === 1 && furthest[index]! <= 2 * most) || !isPiece;
    return isWhole ? most : Math.min(TITLE_BYTES_MAX, furthest[index]!);
  });
}
