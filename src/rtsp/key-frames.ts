/**
 * Streams of key frames alone: for a thin link, and for fast forward and rewind (Paknikar et al., sections 3.6 and 3.9).
 *
 * Fewer bytes on the link need not be less work for the disk. It can read the title through, at `scale` times its rate,
 * or hop, which costs a positioning for each picture. The cheaper is chosen, and booked as a title of that rate.
 */
import { START, type Cursor, type Cursors, type Entry, type Frame, type Programme } from '../media/frames/programme.js';
import { entryAt, framesFrom } from '../media/frames/seeking.js';
import { Timeline } from '../media/timeline.js';
import type { Playable } from '../scheduler/reservation.js';

/** Between pictures. A hop may wait for two rounds. */
const PICTURE_GAP_MS = 500;
/** How much of a title's opening is read to learn of its key frames. */
const SAMPLE = { keys: 3, bytes: 16 << 20 };
/** What a hop reads beyond a picture of the usual size, where sizes are not known. */
const VISIT_MARGIN = { share: 1.5, bytes: 32 << 10 };
/** Hops may run this far ahead of what has been booked for them. */
const BURST_MS = 2000;
/** An H.265 picture that follows this NAL unit is decoded afresh. */
const END_OF_SEQUENCE = [36 << 1, 1];

export interface KeyFigures {
  readonly intervalMs: number;
  readonly meanBytes: number;
}

export interface KeyPlan {
  readonly scale: number;
  /** What to book. */
  readonly playable: Playable;
  /** Undefined if the title is read through. */
  readonly hops?: {
    readonly visitBytes: number;
    readonly positionBytes: number;
    readonly bytesPerSecond: number;
    /** The title's time from one look to the next. */
    readonly strideMs: number;
  };
}

export async function measureKeyFrames(programme: Programme, cursor: Cursor): Promise<KeyFigures> {
  const { keys, durationMs } = programme;
  const indexedMs = keys && durationMs / Math.max(1, keys.timesMs.length);
  if (keys?.meanBytes !== undefined) return { intervalMs: indexedMs!, meanBytes: keys.meanBytes };
  let [count, keyBytes, allBytes, spanMs] = [0, 0, 0, 0];
  for await (const { isKey, bytes, showMs } of programme.frames({ main: cursor, side: cursor }, START, true)) {
    spanMs = Math.max(spanMs, showMs);
    if ((isKey && count === SAMPLE.keys) || (allBytes += bytes.length) > SAMPLE.bytes) break;
    if (isKey) [count, keyBytes] = [count + 1, keyBytes + bytes.length];
  }
  return { intervalMs: indexedMs ?? spanMs / Math.max(1, count), meanBytes: keyBytes / Math.max(1, count) };
}

export interface Costing {
  readonly programme: Programme;
  readonly figures: KeyFigures;
  /** The title as it is usually played. */
  readonly whole: Playable;
  readonly sizeBytes: number;
  /** What the disk could read in the time of one positioning. */
  readonly positionBytes: number;
}

export function planKeyFrames(
  { programme, figures, whole, sizeBytes, positionBytes }: Costing,
  scale: number,
): KeyPlan {
  const { keys } = programme;
  const { timeline } = whole;
  const steady = (rate: number) => ({ timeline: Timeline.constant(sizeBytes, Math.max(1000, rate)), rough: false });
  const titleMs = Math.max(Math.abs(scale) * PICTURE_GAP_MS, figures.intervalMs);
  const picturesPerSecond = (1000 * Math.abs(scale)) / titleMs;
  const sent = steady(picturesPerSecond * figures.meanBytes);

  const isExact = keys?.meanBytes !== undefined;
  // With no index, a hop reads on until it meets a key frame.
  const searchBytes = keys ? 0 : (figures.intervalMs * timeline.meanBytesPerSecond) / 1000;
  const visitBytes = isExact ? 0 : Math.ceil(searchBytes + VISIT_MARGIN.share * figures.meanBytes + VISIT_MARGIN.bytes);
  const bytesPerSecond = picturesPerSecond * (positionBytes + (visitBytes || figures.meanBytes));
  if (scale > 0 && scale * timeline.meanBytesPerSecond <= bytesPerSecond) {
    const faster = new Timeline(
      timeline.timesMs.map((timeMs) => timeMs / scale),
      timeline.offsets,
    );
    return { scale, playable: { timeline: faster, rough: whole.rough, sent } };
  }
  const strideMs = keys ? Math.abs(scale) * PICTURE_GAP_MS : titleMs;
  return {
    scale,
    playable: { ...steady(bytesPerSecond), sent },
    hops: { visitBytes, positionBytes, bytesPerSecond, strideMs },
  };
}

interface Source {
  readonly programme: Programme;
  readonly cursors: Cursors;
  /** What the main cursor has asked of the disk. */
  readonly asked: { readonly visits: number; readonly bytes: number };
}

/** Their times run on from the entry's at the pace of the clock, whatever the scale. */
export async function* keyFramesFrom(source: Source, entry: Entry, plan: KeyPlan): AsyncGenerator<Frame, void> {
  const still = stillMakerOf(source.programme);
  const keys = plan.hops ? hop(source, entry, plan.scale, plan.hops) : readThrough(source, entry, plan.scale);
  for await (const { frame, notBeforeMs } of keys) {
    const showMs = entry.timeMs + Math.max(0, (frame.showMs - entry.timeMs) / plan.scale);
    yield { ...frame, showMs, dueMs: Math.max(showMs, entry.timeMs + notBeforeMs), bytes: still(frame.bytes, showMs) };
  }
}

async function* readThrough({ programme, cursors }: Source, entry: Entry, scale: number) {
  let nextMs = -Infinity;
  for await (const frame of framesFrom(programme, cursors, entry, true)) {
    if (!frame.isKey || frame.showMs < nextMs) continue;
    // A little less, so that rounded times do not drop every other picture.
    nextMs = frame.showMs + 0.95 * scale * PICTURE_GAP_MS;
    yield { frame, notBeforeMs: 0 };
  }
}

/** Where hops turn out dearer than was booked, pictures are left out until the booking has caught up. */
async function* hop(
  { programme, cursors, asked }: Source,
  entry: Entry,
  scale: number,
  hops: NonNullable<KeyPlan['hops']>,
) {
  const { durationMs, timeline, keys } = programme;
  const direction = Math.sign(scale);
  const before = { ...asked };
  let shownMs = -direction * Infinity;
  let looked: Entry | undefined;
  for (let aimMs = entry.timeMs, isLast = false; !isLast; aimMs += direction * hops.strideMs) {
    isLast = scale > 0 ? aimMs >= durationMs : aimMs <= 0;
    let from = entry;
    if (looked && (keys || aimMs <= 0)) from = await entryAt(programme, cursors, aimMs);
    else if (looked) from = { timeMs: -Infinity, place: Math.floor(timeline.offsetAt(aimMs)) };
    if (looked?.place === from.place && looked.timeMs === from.timeMs) continue;
    looked = from;
    const frame = await firstKeyOf(framesFrom(programme, cursors, from, true));
    const spentBytes = (asked.visits - before.visits) * hops.positionBytes + asked.bytes - before.bytes;
    const notBeforeMs = (1000 * spentBytes) / hops.bytesPerSecond - BURST_MS;
    const paidToMs = entry.timeMs + scale * notBeforeMs;
    aimMs = direction * Math.max(direction * aimMs, direction * paidToMs);
    if (!frame || direction * frame.showMs <= direction * shownMs) continue;
    shownMs = frame.showMs;
    if (scale > 0) aimMs = Math.max(aimMs, shownMs - hops.strideMs / 2);
    yield { frame, notBeforeMs };
  }
}

async function firstKeyOf(frames: AsyncIterable<Frame>): Promise<Frame | undefined> {
  for await (const frame of frames) if (frame.isKey) return frame;
  return undefined;
}

function stillMakerOf(programme: Programme): (bytes: Buffer, showMs: number) => Buffer {
  const [track] = programme.tracks;
  if (track?.codec !== 'h265') return programme.stills?.() ?? ((bytes) => bytes);
  const end = Buffer.of(...Buffer.alloc(track.lengthBytes - 1), END_OF_SEQUENCE.length, ...END_OF_SEQUENCE);
  return (bytes) => Buffer.concat([bytes, end]);
}
