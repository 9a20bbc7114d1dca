import type { Clock, Timer } from '../base/clock.js';
import { Runs } from '../base/runs.js';
import { FileChangedError } from '../disk/disk.js';
import type { Entry } from './entry.js';
import { Fetch, type FetchHost } from './fetch.js';
import { askRange, type Delivery } from './origin-range.js';
import type { Upstream } from './origin/upstream.js';
import type { Piece, PieceOwner, RelayMemory, Worth } from './relay-memory.js';
import { Setbacks } from './setbacks.js';

/** A fetch that is this close to a segment will be there about as soon as a new one would. */
const NEAR_SEGMENTS = 2;
const RECHECK_MS = 1000;

/** A reader's claim on a title, in segments. Call `supply` after changing it. */
export interface Demand {
  at: number;
  /** It will read up to here within seconds. */
  nearTo: number;
  /** What it lacks up to here is to be fetched now. */
  wantTo: number;
  /** False for a viewer whom the disks could not take. */
  usesDisk: boolean;
  /** Called when bytes of the segment `at` have come, or a fetch has ended. */
  readonly onChange: () => void;
}

export interface RelayParts {
  readonly clock: Clock;
  readonly upstream: Upstream;
  readonly memory: RelayMemory;
  /** A piece is whole, or a fetch has ended. */
  progressed(relay: Relay): void;
  /** A segment that the policy keeps will not reach the disks. */
  lost(entry: Entry, index: number): void;
  changed(entry: Entry): void;
  failed(entry: Entry, error: Error): void;
  measured(entry: Entry, bytesPerSecond: number): void;
}

/** An entry that is in use: its segments in memory, the readers who want them, and the fetches that they all share. */
export class Relay implements FetchHost, PieceOwner {
  readonly pieces = new Map<number, Piece>();
  /** The pieces that are whole. */
  readonly arrived = new Runs();
  readonly demands = new Set<Demand>();
  readonly fetches = new Set<Fetch>();
  readonly setbacks = new Setbacks();
  private retry: Timer | undefined;

  constructor(
    readonly entry: Entry,
    private readonly parts: RelayParts,
  ) {}

  /** Takes over the answer that made the entry known. */
  adopt(delivery: Delivery): void {
    const { segmentBytes, sizeBytes } = this.entry.title;
    const { from, to = sizeBytes } = delivery.description;
    this.start(new Fetch(this, this.parts.clock, Math.ceil(from / segmentBytes) * segmentBytes, to), delivery);
  }

  /** The first segment from `from` on that must come from the origin. */
  gapFrom(from: number, usesDisk: boolean): number {
    for (let at = from; ;) {
      const next = this.arrived.gapFrom(usesDisk ? this.entry.stored.gapFrom(at) : at);
      if (next === at) return at;
      at = next;
    }
  }

  /** Each run of segments that must come from the origin. */
  gapsIn(from: number, to: number, usesDisk: boolean): [number, number][] {
    const gaps: [number, number][] = [];
    for (let at = this.gapFrom(from, usesDisk); at < to; at = this.gapFrom(gaps.at(-1)![1], usesDisk)) {
      gaps.push([at, this.gapEnd(at, to, usesDisk)]);
    }
    return gaps;
  }

  /** Whether a fetch under way will bring this segment, and sooner than another could. */
  isComing(index: number): boolean {
    return [...this.fetches].some((fetch) => this.brings(fetch, index));
  }

  /** Starts a fetch for the first segment that a reader lacks, unless one is on its way. */
  supply(demand: Demand): void {
    const { clock } = this.parts;
    const { title } = this.entry;
    const index = this.gapFrom(demand.at, demand.usesDisk);
    if (index >= demand.wantTo || this.isComing(index)) return;
    const waitMs = this.setbacks.retryAtMs - clock.now();
    if (waitMs > 0) {
      this.retry ??= clock.after(waitMs, () => {
        this.retry = undefined;
        for (const each of this.demands) this.supply(each);
      });
      return;
    }
    const from = index * title.segmentBytes + (this.pieces.get(index)?.filledBytes ?? 0);
    const later = [...this.fetches].map((fetch) => fetch.index).filter((other) => other > index);
    const to = this.gapEnd(index, Math.min(demand.wantTo, ...later), demand.usesDisk);
    this.start(new Fetch(this, clock, from, Math.min(title.sizeBytes, to * title.segmentBytes)));
  }

  /** A reader has left, or jumped. A segment that the policy keeps is still finished. */
  review(): void {
    if (!this.isSteerable) return;
    for (const fetch of this.fetches) {
      const isKept = this.entry.held.has(fetch.index) && this.pieces.has(fetch.index);
      if (!isKept && !this.isWanted(fetch)) fetch.abort();
    }
  }

  isAhead(index: number): boolean {
    return [...this.demands].some(({ at, wantTo }) => at <= index && index < wantTo);
  }

  /** Gives up every fetch but those that finish a segment that the policy keeps. */
  abandon(all = false): void {
    this.retry?.cancel();
    this.retry = undefined;
    for (const fetch of this.fetches) {
      const { index } = fetch;
      if (all || !this.entry.held.has(index) || !this.pieces.has(index) || this.arrived.has(index)) fetch.abort();
      else fetch.end = Math.min(fetch.end, (index + 1) * this.entry.title.segmentBytes);
    }
  }

  async prepare(fetch: Fetch, index: number): Promise<'take' | 'skip' | 'stop'> {
    const { memory } = this.parts;
    const bytes = this.entry.title.bytesIn(index, index + 1);
    while (!fetch.isAborted) {
      const wanting = [...this.demands].filter((demand) => this.lacks(demand, index));
      const isFilled = [...this.fetches].some((other) => other !== fetch && this.fills(other, index));
      if (isFilled || this.arrived.has(index)) return this.isSteerable ? 'stop' : 'skip';
      if (this.pieces.has(index)) return 'take';
      if (fetch.cursor % this.entry.title.segmentBytes !== 0) return 'stop';
      if (wanting.length === 0 && !this.isWanted(fetch)) {
        if (this.isSteerable) return 'stop';
      } else if (wanting.length === 0 && this.entry.canRefetch && !this.isSteerable) {
        return 'skip';
      } else if (memory.hasRoomFor(bytes)) {
        return this.allocate(index, bytes);
      } else if (wanting.some(({ at }) => index < at + NEAR_SEGMENTS) || wanting.length === 0) {
        await memory.insist(bytes);
        return this.allocate(index, bytes);
      }
      await memory.change(RECHECK_MS);
    }
    return 'stop';
  }

  put(offset: number, bytes: Uint8Array): void {
    const { segmentBytes } = this.entry.title;
    const index = Math.floor(offset / segmentBytes);
    const piece = this.pieces.get(index);
    const known = (piece?.filledBytes ?? -1) - (offset % segmentBytes);
    if (!piece || known < 0 || known >= bytes.length) return;
    piece.bytes.set(bytes.subarray(known), piece.filledBytes);
    piece.filledBytes += bytes.length - known;
    this.setbacks.clear();
    if (piece.filledBytes === piece.bytes.length) {
      piece.filledAtMs = this.parts.clock.now();
      this.arrived.add(index, index + 1);
      this.parts.progressed(this);
    }
    for (const demand of [...this.demands]) if (demand.at === index) demand.onChange();
  }

  measured(bytesPerSecond: number): void {
    this.parts.measured(this.entry, bytesPerSecond);
  }

  worthOf({ index }: Piece): Worth {
    if ([...this.fetches].some((fetch) => this.fills(fetch, index))) return 'vital';
    const isStored = this.entry.stored.has(index);
    let worth: Worth = !isStored && this.entry.held.has(index) ? 'useful' : 'spare';
    for (const { at, nearTo, wantTo, usesDisk } of this.demands) {
      if (index < at) continue;
      if (index < at + NEAR_SEGMENTS) return 'vital';
      const isNeeded = !(isStored && usesDisk) && (index < wantTo || !this.entry.canRefetch);
      if (isNeeded || index < nearTo) worth = 'useful';
    }
    return worth;
  }

  drop(piece: Piece): void {
    const { index } = piece;
    this.pieces.delete(index);
    this.arrived.remove(index, index + 1);
    this.parts.memory.delete(piece);
    if (this.entry.held.has(index) && !this.entry.stored.has(index)) this.parts.lost(this.entry, index);
  }

  /** Whether a fetch can be given up and another begun anywhere. If not, it is held open for as long as anyone reads. */
  private get isSteerable(): boolean {
    return this.entry.takesRanges && this.entry.canRefetch;
  }

  private gapEnd(from: number, to: number, usesDisk: boolean): number {
    return Math.min(to, this.arrived.nextFrom(from), usesDisk ? this.entry.stored.nextFrom(from) : Infinity);
  }

  private lacks({ at, wantTo, usesDisk }: Demand, index: number): boolean {
    return at <= index && index < wantTo && !(usesDisk && this.entry.stored.has(index));
  }

  private fills(fetch: Fetch, index: number): boolean {
    return !fetch.isAborted && fetch.index === index && this.pieces.has(index) && !this.arrived.has(index);
  }

  private brings(fetch: Fetch, index: number): boolean {
    const { segmentBytes } = this.entry.title;
    const next = index * segmentBytes + (this.pieces.get(index)?.filledBytes ?? 0);
    const isNear = !this.isSteerable || index - fetch.index <= NEAR_SEGMENTS;
    return !fetch.isAborted && isNear && fetch.cursor <= next && next < fetch.end;
  }

  private isWanted(fetch: Fetch): boolean {
    return [...this.demands].some((demand) => {
      const index = this.gapFrom(demand.at, demand.usesDisk);
      return index < demand.wantTo && this.brings(fetch, index);
    });
  }

  private allocate(index: number, length: number): 'take' {
    if (this.pieces.has(index)) return 'take';
    const bytes = Buffer.allocUnsafeSlow(length);
    const piece = { owner: this, index, bytes, filledBytes: 0, filledAtMs: 0, isBeingWritten: false };
    this.pieces.set(index, piece);
    this.parts.memory.add(piece);
    return 'take';
  }

  private start(fetch: Fetch, delivery?: Delivery): void {
    const { entry, parts } = this;
    this.fetches.add(fetch);
    void fetch
      .run(async (signal) => delivery ?? askRange(parts.upstream, entry, [fetch.cursor, fetch.end], signal))
      .catch((error: unknown) => {
        this.setbacks.note(error as Error, parts.clock.now());
        if (error instanceof FileChangedError) parts.changed(entry);
        else parts.failed(entry, error as Error);
      })
      .finally(() => {
        this.fetches.delete(fetch);
        for (const demand of [...this.demands]) demand.onChange();
        for (const demand of this.demands) this.supply(demand);
        parts.progressed(this);
      });
  }
}
