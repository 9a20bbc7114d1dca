import type { Timer } from '../../base/clock.js';
import { FileChangedError } from '../../disk/disk.js';
import type { Upstream } from '../origin/upstream.js';
import type { Entry } from '../titles/entry.js';
import { URGENT_SEGMENTS, type Demand } from './demand.js';
import { Fetch, type FetchHost, type Verdict } from './fetch.js';
import { askRange, type Delivery } from './origin-range.js';
import { Setbacks } from './setbacks.js';
import { Stock, type StockParts } from './stock.js';

/** A fetch that is this close to a segment will be there about as soon as a new one would. */
const NEAR_SEGMENTS = 2;
const RECHECK_MS = 250;

export interface RelayParts extends StockParts {
  readonly upstream: Upstream;
  /** Those of every relay. */
  readonly allFetches: Set<Fetch>;
  /** A piece is whole, or a fetch has ended. */
  progressed(relay: Relay): void;
  changed(entry: Entry): void;
  failed(entry: Entry, error: Error): void;
  measured(entry: Entry, bytesPerSecond: number): void;
}

/** An entry that is in use: the readers who want its segments, and the fetches that they all share. */
export class Relay implements FetchHost {
  readonly demands = new Set<Demand>();
  readonly fetches = new Set<Fetch>();
  readonly setbacks = new Setbacks();
  readonly stock: Stock;
  private retry: Timer | undefined;
  private isStopped = false;

  constructor(
    readonly entry: Entry,
    private readonly parts: RelayParts,
  ) {
    this.stock = new Stock(entry, this.demands, (index) => this.isFilling(index), parts);
  }

  /** Takes over the answer that made the entry known. */
  adopt(delivery: Delivery): void {
    const { segmentBytes, sizeBytes } = this.entry.title;
    const { from, to = sizeBytes } = delivery.description;
    this.start(new Fetch(this, this.parts.clock, Math.ceil(from / segmentBytes) * segmentBytes, to), delivery);
  }

  /** Whether a fetch under way will bring this segment, and sooner than another could. */
  isComing(index: number): boolean {
    return this.fetchOf(index) !== undefined;
  }

  /** Starts a fetch for the first segment that a reader lacks, unless one is on its way. */
  supply(demand: Demand): void {
    const { stock, entry, parts } = this;
    const { sizeBytes, segmentBytes } = entry.title;
    const index = stock.gapFrom(demand.at, demand.usesDisk);
    if (index >= demand.wantTo || this.isStopped) return;
    if (this.isComing(index)) return parts.memory.wake(stock);
    const waitMs = this.setbacks.retryAtMs - parts.clock.now();
    if (waitMs > 0) return this.retryAfter(waitMs);
    const later = [...this.fetches].filter((fetch) => !fetch.isAborted && fetch.index > index);
    const to = stock.gapEnd(index, Math.min(demand.wantTo, ...later.map((fetch) => fetch.index)), demand.usesDisk);
    this.start(new Fetch(this, parts.clock, stock.filledTo(index), Math.min(sizeBytes, to * segmentBytes)));
  }

  /** A reader has left, or jumped. */
  leave(demand: Demand): void {
    this.demands.delete(demand);
    if (!this.isSteerable) return;
    for (const fetch of this.fetches) if (!this.isFinishingKept(fetch) && !this.isWanted(fetch)) fetch.abort();
  }

  /** Gives up every fetch but those that finish a segment that the policy keeps. */
  abandon(): void {
    this.retry?.cancel();
    this.retry = undefined;
    for (const fetch of this.fetches) {
      if (this.isStopped || !this.isFinishingKept(fetch)) fetch.abort();
      else fetch.end = Math.min(fetch.end, (fetch.index + 1) * this.entry.title.segmentBytes);
    }
    this.parts.memory.wake(this.stock);
  }

  stop(): void {
    this.isStopped = true;
    this.abandon();
  }

  async prepare(fetch: Fetch, index: number): Promise<Verdict> {
    const { stock, entry } = this;
    const { memory } = this.parts;
    const bytes = entry.title.bytesIn(index, index + 1);
    while (!fetch.isAborted && !this.isFilling(index, fetch)) {
      if (stock.isBegun(index)) return 'take';
      const wanting = [...this.demands].filter((demand) => this.lacks(demand, index));
      const isUsable = !stock.arrived.has(index) && fetch.cursor % entry.title.segmentBytes === 0;
      if (!isUsable && this.isSteerable) break;
      if (wanting.length === 0 && !this.isWanted(fetch)) {
        if (!this.isWorthHolding(fetch)) break;
      } else if (!isUsable || (wanting.length === 0 && entry.canRefetch && !entry.takesRanges)) {
        return 'skip';
      } else if (wanting.length === 0 || wanting.some(({ at }) => index < at + URGENT_SEGMENTS)) {
        if (!memory.hasRoomAhead(bytes)) await memory.insist(bytes, stock);
        return this.begin(fetch, index);
      } else if (memory.hasRoomAhead(bytes)) {
        return this.begin(fetch, index);
      }
      await memory.change(stock, RECHECK_MS);
    }
    return 'stop';
  }

  put(index: number, offset: number, bytes: Uint8Array): void {
    if (!this.stock.put(index, offset, bytes)) return;
    this.setbacks.clear();
    if (this.stock.arrived.has(index)) this.parts.progressed(this);
    for (const demand of [...this.demands]) if (demand.at === index) demand.onChange();
  }

  measured(bytesPerSecond: number): void {
    this.parts.measured(this.entry, bytesPerSecond);
  }

  /** Whether a fetch can be given up and another begun anywhere. */
  private get isSteerable(): boolean {
    return this.entry.takesRanges && this.entry.canRefetch;
  }

  /** An answer that could not be resumed is kept open between readers, and for any whom it is the nearest to. */
  private isWorthHolding(fetch: Fetch): boolean {
    if (this.isSteerable) return false;
    return !this.entry.canRefetch || this.demands.size === 0 || this.isWanted(fetch, Infinity);
  }

  private isWanted(fetch: Fetch, wantTo?: number): boolean {
    return [...this.demands].some((demand) => {
      const index = this.stock.gapFrom(demand.at, demand.usesDisk);
      return index < (wantTo ?? demand.wantTo) && this.fetchOf(index) === fetch;
    });
  }

  /** The nearest of the fetches that will bring a segment. */
  private fetchOf(index: number): Fetch | undefined {
    const next = this.stock.filledTo(index);
    let nearest: Fetch | undefined;
    for (const fetch of this.fetches) {
      const isNear = !this.isSteerable || index - fetch.index <= NEAR_SEGMENTS;
      const brings = !fetch.isAborted && isNear && fetch.cursor <= next && next < fetch.end;
      if (brings && fetch.cursor > (nearest?.cursor ?? -1)) nearest = fetch;
    }
    return nearest;
  }

  private lacks({ at, wantTo, usesDisk }: Demand, index: number): boolean {
    return at <= index && index < wantTo && this.stock.gapFrom(index, usesDisk) === index;
  }

  private isFilling(index: number, other?: Fetch): boolean {
    if (!this.stock.isBegun(index)) return false;
    const next = this.stock.filledTo(index);
    return [...this.fetches].some(
      (fetch) => fetch !== other && !fetch.isAborted && fetch.index === index && fetch.cursor <= next,
    );
  }

  private isFinishingKept({ index }: Fetch): boolean {
    return this.entry.held.has(index) && this.stock.isBegun(index);
  }

  private begin(fetch: Fetch, index: number): Verdict {
    if (fetch.isAborted) return 'stop';
    this.stock.begin(index);
    return 'take';
  }

  private retryAfter(waitMs: number): void {
    if (waitMs === Infinity) return;
    this.retry ??= this.parts.clock.after(waitMs, () => {
      this.retry = undefined;
      for (const demand of this.demands) this.supply(demand);
    });
  }

  private start(fetch: Fetch, delivery?: Delivery): void {
    const { entry, parts } = this;
    for (const fetches of [this.fetches, parts.allFetches]) fetches.add(fetch);
    void fetch
      .run(async (signal) => delivery ?? askRange(parts.upstream, entry, [fetch.cursor, fetch.end], signal))
      .catch((error: unknown) => {
        this.setbacks.note(error as Error, parts.clock.now());
        if (error instanceof FileChangedError) parts.changed(entry);
        else parts.failed(entry, error as Error);
      })
      .finally(() => {
        for (const fetches of [this.fetches, parts.allFetches]) fetches.delete(fetch);
        for (const demand of [...this.demands]) demand.onChange();
        for (const demand of this.demands) this.supply(demand);
        parts.progressed(this);
      });
  }
}
