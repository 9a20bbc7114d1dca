// A transport stream, cut before each frame of its leading track. Its packets are passed on as they are.

import { SIGNATURE_BYTES } from '../containers/container.js';
import { CLOCK, nextSync, PACKET_BYTES, strideOf, SYNC } from '../containers/mpeg-ts.js';
import { DamageError, type MediaFile } from '../media-file.js';
import { clockStepMs } from '../stamp-chain.js';
import type { Timeline } from '../timeline.js';
import { nalTypeOf } from './codecs.js';
import type { Cursor, Cursors, Entry, Frame, Programme } from './programme.js';
import { closingPacket, flagsOf, payloadOf, pidOf, readStampMs, stampFieldsOf } from './ts-packets.js';
import { stillsOf } from './ts-stills.js';
import { tablesOf, type PictureCodec, type Tables } from './ts-tables.js';

/** Where the tables and the first stamps are looked for, at each try. */
const OPENING_BYTES = [256 << 10, 4 << 20];
const READ_PACKETS = 64;
/** A longer run with no frame of the leading track is cut, and timed by the timeline. */
const RUN_BYTES_MAX = 4 << 20;
/** Parameter sets and messages come before a picture's first slice, within this many packets. */
const KEY_PACKETS_MAX = 24;
const RANDOM_ACCESS = 0x40;
const START_CODE = Buffer.of(0, 0, 1);
const FRAME_MS = 40;
/** A stamp that is further from the timeline than this, and than this share of the title, follows a discontinuity. */
const DISAGREEMENT = { ms: 2000, share: 0.02 };

export async function openMpegTs(file: MediaFile, timeline: Timeline): Promise<Programme> {
  const stride = strideOf(await file.read(0, SIGNATURE_BYTES))!;
  const [short, long] = OPENING_BYTES as [number, number];
  let tables = await file
    .read(0, short)
    .then((opening) => tablesOf(opening, stride))
    .catch((error: unknown) => file.forgive(error) as undefined);
  if (!tables?.codec) tables = tablesOf(await file.read(0, long), stride);
  return programmeOf(new TransportStream(tables, stride, file.sizeBytes, timeline));
}

function programmeOf(stream: TransportStream): Programme {
  const { tables, timeline } = stream;
  return {
    tracks: [{ codec: 'mp2t' }],
    hasPictures: tables.codec !== undefined,
    durationMs: timeline.durationMs,
    timeline,
    indexBytes: tables.packets.length,
    stampOriginMs: tables.originMs,
    frames: (cursors, from) => stream.frames(cursors, from),
    stills: () => stillsOf(tables),
  };
}

interface Run {
  readonly place: number;
  readonly bytes: Buffer;
  readonly isLast: boolean;
}

class TransportStream {
  constructor(
    readonly tables: Tables,
    private readonly stride: number,
    private readonly sizeBytes: number,
    readonly timeline: Timeline,
  ) {}

  async *frames({ main }: Cursors, from: Entry): AsyncGenerator<Frame, void> {
    const { timeline, tables } = this;
    const isSeek = from.place > 0 && from.timeMs > -Infinity;
    let last: { clockMs: number | undefined; dueMs: number; place: number } | undefined;
    let counter = 0;
    for await (const { place, bytes, isLast } of this.runs(main, from.place)) {
      const [shownMs, clockMs = shownMs] =
        pidOf(bytes, 0) === tables.leadPid ? stampFieldsOf(bytes, 0).map(readStampMs) : [];
      const delayMs = shownMs === undefined ? 0 : clockStepMs(clockMs!, shownMs, CLOCK);
      let dueMs;
      if (clockMs === undefined) {
        dueMs = last ? last.dueMs + timeline.timeAt(place) - timeline.timeAt(last.place) : timeline.timeAt(place);
      } else if (last?.clockMs === undefined) {
        dueMs = isSeek && !last ? from.timeMs - delayMs : this.timeOf(clockMs, place);
      } else {
        const stepMs = clockStepMs(last.clockMs, clockMs, CLOCK);
        dueMs = last.dueMs + (stepMs < -CLOCK.backMsMax || stepMs > CLOCK.forwardMsMax ? FRAME_MS : stepMs);
      }
      const parts = isSeek && !last ? [tables.packets, bytes] : [bytes];
      counter = lastCounterOf(bytes, tables.leadPid) ?? counter;
      if (isLast && tables.codec) parts.push(closingPacket(tables.leadPid, counter + 1));
      last = { clockMs, dueMs, place };
      const isKey = clockMs !== undefined && isKeyFrame(bytes, tables);
      yield { track: 0, dueMs, showMs: dueMs + delayMs, isKey, place, bytes: parts[1] ? Buffer.concat(parts) : bytes };
    }
  }

  private timeOf(clockMs: number, place: number): number {
    const { timeline, tables } = this;
    const roughMs = timeline.timeAt(place);
    const errorMs = clockStepMs(tables.originMs + roughMs, clockMs, CLOCK);
    return Math.abs(errorMs) <= Math.max(DISAGREEMENT.ms, DISAGREEMENT.share * timeline.durationMs)
      ? roughMs + errorMs
      : roughMs;
  }

  /** Plain packets, with whatever lay between them left out. */
  private async *runs(cursor: Cursor, offset: number): AsyncGenerator<Run, void> {
    const { stride, tables } = this;
    let parts: Buffer[] = [];
    let place = offset;
    let isInStep = false;
    while (offset + PACKET_BYTES <= this.sizeBytes) {
      const bytes = await cursor.read(offset, READ_PACKETS * stride);
      if (bytes.length < PACKET_BYTES) throw new DamageError('shrank while it was being read');
      let at: number = isInStep && bytes[0] === SYNC ? 0 : nextSync(bytes, 0, stride);
      let from = at;
      const keepTo = (end: number) => end > from && parts.push(bytes.subarray(from, end));
      for (; at + PACKET_BYTES <= bytes.length && bytes[at] === SYNC; at += stride) {
        const beginsFrame = pidOf(bytes, at) === tables.leadPid && stampFieldsOf(bytes, at).length > 0;
        if (beginsFrame || offset + at - place > RUN_BYTES_MAX) {
          keepTo(at);
          if (parts.length > 0) yield { place, bytes: Buffer.concat(parts), isLast: false };
          [parts, place, from] = [[], offset + at, at];
        }
        if (stride === PACKET_BYTES) continue;
        keepTo(at + PACKET_BYTES);
        from = at + stride;
      }
      keepTo(at);
      isInStep = parts.length > 0 && at >= bytes.length;
      offset += Math.max(1, at);
    }
    if (parts.length > 0) yield { place, bytes: Buffer.concat(parts), isLast: true };
  }
}

function lastCounterOf(run: Buffer, pid: number): number | undefined {
  for (let at = run.length - PACKET_BYTES; at >= 0; at -= PACKET_BYTES)
    if (pidOf(run, at) === pid) return run[at + 3]! & 0x0f;
  return undefined;
}

/** Not every muxer sets the flag for random access, so the picture's first headers are read as well. */
function isKeyFrame(run: Buffer, { leadPid, codec }: Tables): boolean {
  if (codec === undefined || flagsOf(run, 0) & RANDOM_ACCESS) return true;
  for (let at = 0, packets = 0; at < run.length && packets < KEY_PACKETS_MAX; at += PACKET_BYTES) {
    if (pidOf(run, at) !== leadPid) continue;
    const payload = payloadOf(run, at);
    // The PES header begins with a start code too.
    const first = payload.indexOf(START_CODE, packets++ === 0 ? START_CODE.length : 0);
    for (let code = first; code >= 0 && code + 3 < payload.length; code = payload.indexOf(START_CODE, code + 3)) {
      const verdict = verdictOn(codec, payload[code + 3]!);
      if (verdict !== undefined) return verdict;
    }
  }
  return false;
}

/** Whether the header after a start code shows a key frame. Undefined if it does not tell. */
function verdictOn(codec: PictureCodec, byte: number): boolean | undefined {
  if (codec === 'other') return false;
  if (codec === 'mpeg2') return byte === 0xb3 || (byte === 0 ? false : undefined);
  const type = nalTypeOf(codec, byte);
  if (codec === 'h265') return type < 32 ? type >= 16 : undefined;
  // Broadcasters' key frames are seldom IDR pictures, but each has a sequence parameter set.
  return type === 5 || type === 7 || (type === 1 ? false : undefined);
}
