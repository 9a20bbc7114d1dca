// MP4's samples, and how to read two tracks of them in order of time, however they lie in the file.

import { DamageError } from '../media-file.js';
import { FRAME_BYTES_MAX, type Cursors, type Frame } from './programme.js';

/** What is kept of one track while the file is read on for the other. Past this, sound is read by itself. */
export const WAITING_BYTES_MAX = 4 << 20;
/** What a waiting sample costs beside its bytes. */
const SAMPLE_OVERHEAD_BYTES = 128;

/** One track's samples, in decoding order. */
export class Samples {
  count = 0;
  readonly offsets: Float64Array;
  readonly sizes: Uint32Array;
  readonly duesMs: Float64Array;
  readonly delaysMs: Float32Array;
  readonly isKey: Uint8Array;
  /** When the last has been shown. */
  endMs = 0;

  constructor(capacity: number) {
    this.offsets = new Float64Array(capacity);
    this.sizes = new Uint32Array(capacity);
    this.duesMs = new Float64Array(capacity);
    this.delaysMs = new Float32Array(capacity);
    this.isKey = new Uint8Array(capacity);
  }

  get heldBytes(): number {
    return [this.offsets, this.sizes, this.duesMs, this.delaysMs, this.isKey].reduce(
      (sum, { byteLength }) => sum + byteLength,
      0,
    );
  }

  add(offset: number, sizeBytes: number, dueMs: number, delayMs: number, durationMs: number, isKey: boolean): void {
    if (sizeBytes > FRAME_BYTES_MAX || offset < 0) throw new DamageError('lists a frame of an absurd size or place');
    const at = this.count++;
    this.offsets[at] = offset;
    this.sizes[at] = sizeBytes;
    this.duesMs[at] = dueMs;
    this.delaysMs[at] = delayMs;
    this.isKey[at] = Number(isKey);
    this.endMs = Math.max(this.endMs, dueMs + delayMs + durationMs);
  }
}

/** One track's way through its samples. */
class Lane {
  /** The samples from `next` on that have been read already. */
  readonly waiting: Buffer[] = [];
  waitingBytes = 0;

  constructor(
    readonly samples: Samples,
    public next: number,
  ) {}

  get dueMs(): number {
    return this.next < this.samples.count ? this.samples.duesMs[this.next]! : Infinity;
  }

  get unread(): number {
    return this.next + this.waiting.length;
  }

  get unreadOffset(): number {
    return this.unread < this.samples.count ? this.samples.offsets[this.unread]! : Infinity;
  }

  keep(bytes: Buffer): void {
    // A copy, since a view would keep all that was read with it.
    this.waiting.push(Buffer.from(bytes));
    this.waitingBytes += bytes.length + SAMPLE_OVERHEAD_BYTES;
  }

  takeWaiting(): Buffer | undefined {
    const bytes = this.waiting.shift();
    if (bytes) this.waitingBytes -= bytes.length + SAMPLE_OVERHEAD_BYTES;
    return bytes;
  }
}

/** `firsts` has each track's first sample. A frame's place is `place`, or else its sample's number. */
export async function* readSamples(
  { main, side }: Cursors,
  tracks: readonly Samples[],
  firsts: readonly number[],
  place?: number,
): AsyncGenerator<Frame, void> {
  const [first, second] = [0, 1].map((track) => new Lane(tracks[track] ?? new Samples(0), firsts[track] ?? 0)) as [
    Lane,
    Lane,
  ];
  /** The main cursor has no need to go back before this. */
  let reached = first.unreadOffset - WAITING_BYTES_MAX;
  for (;;) {
    const [lane, other] = first.dueMs <= second.dueMs ? [first, second] : [second, first];
    const { samples, next, dueMs } = lane;
    if (dueMs === Infinity) return;
    const [offset, sizeBytes] = [samples.offsets[next]!, samples.sizes[next]!];
    let bytes = lane.takeWaiting();
    if (!bytes) {
      const isAhead = offset >= reached || reached === Infinity;
      const isNear = isAhead && other.waitingBytes + offset - first.unreadOffset <= WAITING_BYTES_MAX;
      if (lane === first || isNear) {
        while (other.unreadOffset >= reached && other.unreadOffset < offset && other.waitingBytes < WAITING_BYTES_MAX) {
          reached = other.unreadOffset;
          other.keep(await main.read(reached, other.samples.sizes[other.unread]!));
        }
        bytes = await main.read(offset, sizeBytes);
        reached = offset + sizeBytes;
      } else {
        bytes = await side.read(offset, sizeBytes);
      }
    }
    // The file is cut short.
    if (bytes.length < sizeBytes) return;
    lane.next++;
    const [showMs, isKey] = [dueMs + samples.delaysMs[next]!, samples.isKey[next] === 1];
    yield { track: lane === first ? 0 : 1, dueMs, showMs, isKey, place: place ?? next, bytes };
  }
}
