// Walks a track's sample tables where they lie, with no object for each sample.

import type { MediaFile } from '../../media-file.js';
import { word, wordBytes } from './boxes.js';
import type { Movie, Track } from './movie.js';
import { TrackDemand } from './track-demand.js';

/** For all tracks together. A day of video at 60 frames a second, with sound, takes 10 million. */
const STEPS_MAX = 16_000_000;
const EDITS_MAX = 10_000;

/** Samples of one size, as in uncompressed sound, are taken this much at a time. */
const RUN_MS = 50;

/** A stretch of the media, and when it is played. */
interface Edit {
  readonly playMs: number;
  readonly fromMs: number;
  readonly toMs: number;
}

/** The rows of a table box. There are never more than fit in the box, whatever its count says. */
export class Table {
  readonly rows: number;
  private readonly view: DataView;

  constructor(
    file: MediaFile,
    body: Buffer | undefined,
    private readonly rowBytes: number,
    countAt = 4,
  ) {
    const rows = body?.subarray(countAt + 4) ?? Buffer.alloc(0);
    const stated = body && body.length >= countAt + 4 ? body.readUInt32BE(countAt) : 0;
    this.rows = Math.min(stated, Math.floor(rows.length / rowBytes));
    this.view = new DataView(rows.buffer, rows.byteOffset, rows.length);
    if (this.rows < stated) file.noteDamage('has a sample table that is shorter than it says');
  }

  /** Columns are 32 bits wide. */
  cell(row: number, column = 0): number {
    return this.view.getUint32(row * this.rowBytes + 4 * column);
  }

  /** A row that is one number. */
  value(row: number): number {
    if (this.rowBytes === 4) return this.cell(row);
    if (this.rowBytes === 8) return this.cell(row) * 2 ** 32 + this.cell(row, 1);
    if (this.rowBytes === 2) return this.view.getUint16(2 * row);
    if (this.rowBytes === 1) return this.view.getUint8(row);
    return (this.view.getUint8(row >> 1) >> (row % 2 === 0 ? 4 : 0)) & 0x0f;
  }
}

/** Steps through samples in decoding order. */
export class SampleCursor {
  timeMs = 0;
  durationMs = 0;
  offset = 0;
  sizeBytes = 0;
  /** Samples that the tables list. */
  readonly total: number;
  /** Samples up to and including the current ones. */
  taken = 0;
  /** The size of every sample, or zero if they differ. */
  readonly uniformBytes: number;
  private readonly sizes: Table;
  private readonly times: Table;
  private readonly chunks: Table;
  private readonly chunkRuns: Table;
  private timeRow = -1;
  private leftInTimeRow = 0;
  private sampleMs = 0;
  private chunk = -1;
  private chunkRun = 0;
  private leftInChunk = 0;

  constructor(
    file: MediaFile,
    private readonly track: Track,
  ) {
    const { parts } = track;
    const stsz = parts.get('stsz');
    const stz2 = parts.get('stz2');
    this.uniformBytes = stsz?.readUInt32BE(4) ?? 0;
    const sizeBits = stsz ? 32 : ([4, 8].find((bits) => bits === stz2?.[7]) ?? 16);
    this.sizes = new Table(file, this.uniformBytes > 0 ? undefined : (stsz ?? stz2), sizeBits / 8, 8);
    this.total = this.uniformBytes > 0 ? stsz!.readUInt32BE(8) : this.sizes.rows;
    this.times = new Table(file, parts.get('stts'), 8);
    this.chunks = new Table(file, parts.get('co64') ?? parts.get('stco'), parts.has('co64') ? 8 : 4);
    this.chunkRuns = new Table(file, parts.get('stsc'), 12);
  }

  /** Moves to the next sample or run of samples, which is empty where a table has an empty row. False at the end. */
  advance(): boolean {
    const { times, chunks, chunkRuns } = this;
    this.timeMs += this.durationMs;
    this.offset += this.sizeBytes;
    if (this.taken >= this.total) return false;
    if (this.leftInTimeRow === 0) {
      if (++this.timeRow >= times.rows) return false;
      this.leftInTimeRow = times.cell(this.timeRow);
      // Some muxers write a negative step, which would otherwise read as days.
      this.sampleMs = Math.max(0, times.cell(this.timeRow, 1) | 0) * this.track.tickMs;
    }
    if (this.leftInChunk === 0) {
      if (++this.chunk >= chunks.rows || chunkRuns.rows === 0) return false;
      if (this.chunkRun + 1 < chunkRuns.rows && chunkRuns.cell(this.chunkRun + 1) <= this.chunk + 1) this.chunkRun++;
      this.leftInChunk = chunkRuns.cell(this.chunkRun, 1);
      this.offset = chunks.value(this.chunk);
    }
    const most = this.uniformBytes > 0 ? Math.ceil(RUN_MS / this.sampleMs) : 1;
    const count = Math.min(most, this.leftInChunk, this.leftInTimeRow, this.total - this.taken);
    this.sizeBytes = count * (this.uniformBytes || this.sizes.value(this.taken));
    this.durationMs = count * this.sampleMs;
    this.leftInChunk -= count;
    this.leftInTimeRow -= count;
    this.taken += count;
    return true;
  }
}

/** The demand of each of the movie's tracks, in their order, from the samples that the movie box lists. */
export async function readSampleTables(file: MediaFile, movie: Movie): Promise<TrackDemand[]> {
  const demands = [];
  const budget = { steps: STEPS_MAX };
  for (const track of movie.tracks) demands.push(await readTrack(file, movie, track, budget));
  return demands;
}

async function readTrack(file: MediaFile, movie: Movie, track: Track, budget: { steps: number }): Promise<TrackDemand> {
  const demand = new TrackDemand(track.isVideo);
  const cursor = new SampleCursor(file, track);
  const edits = editsOf(movie, track);
  const keyFrames = new Table(file, track.parts.get('stss'), 4);
  let keyRow = 0;
  let leadIn: number | undefined;
  let editIndex = 0;
  while (cursor.advance()) {
    if (--budget.steps < 0) break;
    if (file.pacer.due()) await file.pacer.rest();
    const { timeMs, offset } = cursor;
    while (editIndex < edits.length && timeMs >= edits[editIndex]!.toMs) editIndex++;
    const edit = edits[editIndex];
    if (!edit) return demand;

    if (offset + cursor.sizeBytes > file.sizeBytes) {
      // Old QuickTime sound states a size of 1 whatever the codec, so only its chunks' places can be trusted.
      if (cursor.uniformBytes !== 1) file.noteDamage('is cut short, or lists samples beyond its end');
      continue;
    }
    if (timeMs + cursor.durationMs <= edit.fromMs) {
      // Of what is cut from the start, a decoder still needs everything from the last key frame.
      const isKey = keyRow < keyFrames.rows && keyFrames.cell(keyRow) <= cursor.taken;
      if (isKey) keyRow++;
      if (editIndex === 0 && (isKey || keyFrames.rows === 0)) leadIn = offset;
      continue;
    }
    const durationMs = Math.min(cursor.durationMs, edit.toMs - timeMs);
    demand.add(edit.playMs + Math.max(0, timeMs - edit.fromMs), durationMs, offset, cursor.sizeBytes);
    if (leadIn !== undefined) demand.firstByte = Math.min(demand.firstByte, leadIn);
  }
  if (cursor.taken < cursor.total) file.noteDamage('has sample tables that disagree');
  return demand;
}

/** The edits that move on through the media. One that goes back replays bytes that the viewer already has. */
export function editsOf(movie: Movie, track: Track): Edit[] {
  const whole = [{ playMs: 0, fromMs: 0, toMs: Infinity }];
  const list = track.parts.get('elst');
  if (!list || list.length < 8 || movie.isFragmented || movie.tickMs === Infinity) return whole;

  const edits: Edit[] = [];
  const width = wordBytes(list);
  const rowBytes = 2 * width + 4;
  const rows = Math.min(list.readUInt32BE(4), Math.floor((list.length - 8) / rowBytes), EDITS_MAX);
  let playMs = 0;
  for (let row = 0; row < rows; row++) {
    const at = 8 + row * rowBytes;
    const lengthMs = word(list, at) * movie.tickMs;
    const isEmpty = list.readInt32BE(at + width) < 0;
    const fromMs = word(list, at + width) * track.tickMs;
    // A lone edit of no length stands for all the rest.
    const toMs = lengthMs === 0 && row === rows - 1 && edits.length === 0 ? Infinity : fromMs + lengthMs;
    if (!isEmpty && toMs > (edits.at(-1)?.toMs ?? 0)) edits.push({ playMs, fromMs, toMs });
    playMs += lengthMs;
  }
  return edits.length > 0 ? edits : whole;
}
