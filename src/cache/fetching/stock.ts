import type { Clock } from '../../base/clock.js';
import { Runs } from '../../base/runs.js';
import type { Entry } from '../titles/entry.js';
import { URGENT_SEGMENTS, type Demand } from './demand.js';
import type { Piece, PieceOwner, RelayMemory, Worth } from './relay-memory.js';

/** A disk that has not taken a piece in this time is too busy to, and the memory is of more use to viewers. */
const UNWRITTEN_MS_MAX = 20_000;

export interface StockParts {
  readonly clock: Clock;
  readonly memory: RelayMemory;
  /** A segment that the policy keeps will not reach the disks. */
  lost(entry: Entry, index: number): void;
}

/** One title's segments in memory, and what is missing beside those and the disks'. */
export class Stock implements PieceOwner {
  readonly pieces = new Map<number, Piece>();
  /** The pieces that are whole. */
  readonly arrived = new Runs();

  constructor(
    private readonly entry: Entry,
    private readonly demands: ReadonlySet<Demand>,
    private readonly isFilling: (index: number) => boolean,
    private readonly parts: StockParts,
  ) {}

  /** The first segment from `from` on that must come from the origin. */
  gapFrom(from: number, usesDisk: boolean): number {
    for (let at = from; ;) {
      const next = this.arrived.gapFrom(usesDisk ? this.entry.stored.gapFrom(at) : at);
      if (next === at) return at;
      at = next;
    }
  }

  gapEnd(from: number, to: number, usesDisk: boolean): number {
    return Math.min(to, this.arrived.nextFrom(from), usesDisk ? this.entry.stored.nextFrom(from) : Infinity);
  }

  /** Each run of segments that must come from the origin. */
  gapsIn(from: number, to: number, usesDisk: boolean): [number, number][] {
    const gaps: [number, number][] = [];
    for (let at = this.gapFrom(from, usesDisk); at < to; at = this.gapFrom(gaps.at(-1)![1], usesDisk)) {
      gaps.push([at, this.gapEnd(at, to, usesDisk)]);
    }
    return gaps;
  }

  isBegun(index: number): boolean {
    return this.pieces.has(index) && !this.arrived.has(index);
  }

  /** The offset of the first byte of a segment that has not come. */
  filledTo(index: number): number {
    return index * this.entry.title.segmentBytes + (this.pieces.get(index)?.filledBytes ?? 0);
  }

  /** What has come of the bytes from `offset` on, within one segment. */
  bytesAt(offset: number, end: number): Uint8Array | undefined {
    const { segmentBytes } = this.entry.title;
    const index = Math.floor(offset / segmentBytes);
    const base = index * segmentBytes;
    const to = Math.min(end, this.filledTo(index));
    return to > offset ? this.pieces.get(index)!.bytes.subarray(offset - base, to - base) : undefined;
  }

  begin(index: number): void {
    if (this.pieces.has(index)) return;
    const bytes = Buffer.allocUnsafeSlow(this.entry.title.bytesIn(index, index + 1));
    const piece = { owner: this, index, bytes, filledBytes: 0, filledAtMs: 0, isBeingWritten: false };
    this.pieces.set(index, piece);
    this.parts.memory.add(piece);
  }

  /** Takes bytes within one segment, and says whether any were new. */
  put(index: number, offset: number, bytes: Uint8Array): boolean {
    const piece = this.pieces.get(index);
    const known = this.filledTo(index) - offset;
    if (!piece || known < 0 || known >= bytes.length) return false;
    piece.bytes.set(bytes.subarray(known), piece.filledBytes);
    piece.filledBytes += bytes.length - known;
    piece.filledAtMs = this.parts.clock.now();
    if (piece.filledBytes === piece.bytes.length) this.arrived.add(index, index + 1);
    return true;
  }

  worthOf({ index, filledAtMs }: Piece): Worth {
    const { entry } = this;
    if (this.isFilling(index)) return 'vital';
    const isStored = entry.stored.has(index);
    const isDue = !isStored && entry.held.has(index) && this.parts.clock.now() - filledAtMs < UNWRITTEN_MS_MAX;
    let worth: Worth = isDue ? 'unwritten' : 'spare';
    for (const { at, nearTo, wantTo, usesDisk } of this.demands) {
      if (index < at) continue;
      if (index < at + URGENT_SEGMENTS) return 'vital';
      const isNeeded = !(isStored && usesDisk) && (index < wantTo || !entry.canRefetch);
      if (isNeeded || index < nearTo) worth = 'ahead';
    }
    return worth;
  }

  /** The memory of a piece that is being written is freed when the write ends. */
  drop(piece: Piece): void {
    const { index } = piece;
    if (!piece.isBeingWritten) this.parts.memory.delete(piece);
    if (this.pieces.get(index) !== piece) return;
    this.pieces.delete(index);
    this.arrived.remove(index, index + 1);
    if (this.entry.held.has(index) && !this.entry.stored.has(index)) this.parts.lost(this.entry, index);
  }
}
