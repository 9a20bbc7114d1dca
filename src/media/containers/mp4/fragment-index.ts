// The two indexes that a fragmented MP4 may have: a segment index in front, or a random access box at the end.

import { Landmarks } from '../../landmarks.js';
import { SMALL_READ_BYTES, type MediaFile } from '../../media-file.js';
import type { Timeline } from '../../timeline.js';
import { boxIn, childrenOf, word, wordBytes, type Box } from './boxes.js';
import { outlineFragment } from './fragment.js';
import type { Movie } from './movie.js';

const REFERENCE_BYTES = 12;
const SIDX_BYTES_MAX = 32 + 0xffff * REFERENCE_BYTES;
const MFRA_BYTES_MAX = 8 << 20;

/** Samples that the movie box itself lists, before the first fragment. */
export interface Opening {
  readonly firstByte: number;
  readonly durationMs: number;
}

/** Nothing unless the index lists the whole file itself, rather than one segment or further indexes. */
export async function fromSegmentIndex(file: MediaFile, sidx: Box): Promise<Timeline | undefined> {
  const body = await file.read(sidx.bodyStart, Math.min(sidx.end - sidx.bodyStart, SIDX_BYTES_MAX));
  const rowsAt = 16 + 2 * wordBytes(body);
  if (body.length < rowsAt || body.readUInt32BE(8) === 0) return undefined;
  const tickMs = 1000 / body.readUInt32BE(8);
  const rowsEnd = rowsAt + REFERENCE_BYTES * body.readUInt16BE(rowsAt - 2);
  if (rowsEnd > body.length) return undefined;

  const firstByte = sidx.end + word(body, 12 + wordBytes(body));
  let endByte = firstByte;
  for (let at = rowsAt; at < rowsEnd; at += REFERENCE_BYTES) {
    const refersToIndex = body[at]! >= 0x80;
    if (refersToIndex) return undefined;
    endByte += body.readUInt32BE(at);
  }
  // What follows the last fragment can only be another index, which is small beside the media.
  if (file.sizeBytes - endByte > file.sizeBytes / 100) return undefined;
  if (endByte > file.sizeBytes) file.noteTruncation();

  const marks = new Landmarks(Math.min(endByte, file.sizeBytes));
  let timeMs = 0;
  let offset = firstByte;
  marks.add(timeMs, offset);
  for (let at = rowsAt; at < rowsEnd; at += REFERENCE_BYTES) {
    offset += body.readUInt32BE(at);
    timeMs += body.readUInt32BE(at + 4) * tickMs;
    marks.add(timeMs, offset);
    if (file.pacer.due()) await file.pacer.rest();
  }
  return marks.finish(timeMs);
}

export async function fromRandomAccess(
  file: MediaFile,
  movie: Movie,
  opening: Opening | undefined,
): Promise<Timeline | undefined> {
  const tail = await file.read(Math.max(0, file.sizeBytes - SMALL_READ_BYTES), SMALL_READ_BYTES);
  if (tail.length < 16 || tail.toString('latin1', tail.length - 12, tail.length - 8) !== 'mfro') return undefined;
  const mfraBytes = tail.readUInt32BE(tail.length - 4);
  if (mfraBytes > Math.min(MFRA_BYTES_MAX, file.sizeBytes)) return undefined;
  const mfraStart = file.sizeBytes - mfraBytes;
  const mfra = await file.read(mfraStart, mfraBytes);
  if (mfra.toString('latin1', 4, 8) !== 'mfra') return undefined;

  const track = movie.tracks.find(({ isVideo }) => isVideo) ?? movie.tracks[0]!;
  const tables = childrenOf(mfra.subarray(8)).filter(({ type, body }) => type === 'tfra' && body.length >= 16);
  const table = tables.find(({ body }) => body.readUInt32BE(4) === track.id)?.body;
  if (!table) return undefined;
  const lengths = table[11]!;
  const rowBytes = 2 * wordBytes(table) + 3 + ((lengths >> 4) & 3) + ((lengths >> 2) & 3) + (lengths & 3);
  const rowsEnd = 16 + rowBytes * table.readUInt32BE(12);
  if (rowsEnd > table.length) return undefined;

  const marks = new Landmarks(mfraStart);
  let lastMs = 0;
  let lastOffset = 0;
  for (let at = 16; at < rowsEnd; at += rowBytes) {
    const timeMs = word(table, at) * track.tickMs;
    const offset = word(table, at + wordBytes(table));
    if (timeMs < lastMs || offset < lastOffset || offset >= mfraStart) return undefined;
    if (offset === lastOffset) continue;
    if (opening && at === 16) marks.add(timeMs - opening.durationMs, opening.firstByte);
    marks.add((lastMs = timeMs), (lastOffset = offset));
    if (file.pacer.due()) await file.pacer.rest();
  }

  // The index gives when the last fragment begins, and only the fragment itself how long it lasts.
  const moof = await boxIn(file, lastOffset);
  if (moof?.type !== 'moof') return undefined;
  const outlines = await outlineFragment(file, movie, moof);
  return marks.finish(lastMs + Math.max(0, ...outlines.map(({ durationMs }) => durationMs)));
}
