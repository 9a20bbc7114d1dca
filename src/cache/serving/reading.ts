import type { Clock } from '../../base/clock.js';
import { Playhead } from '../../scheduler/playhead.js';
import { paceOf, type Playable } from '../../scheduler/reservation.js';
import { evenSplit } from '../../scheduler/striping.js';
import type { Entry } from '../titles/entry.js';
import { prefetchEnd } from './prefetch.js';
import type { Demand } from '../fetching/demand.js';
import type { RelayMemory } from '../fetching/relay-memory.js';
import type { Relay } from '../fetching/relay.js';

/** A viewer has this much play fetched, or its read from the disks begun, ahead of what it has taken. */
const NEAR_MS = 3000;
const NEAR_SEGMENTS = { least: 2, most: 16 };
/** A client that waits for every byte gets longer fetches, up to this. */
const FETCH_BYTES_MAX = 16 << 20;
/** Prefetching commits itself to this much of the origin's time, so that one slow moment does not fetch a whole title. */
const PREFETCH_STEP_MS = 8000;
/** The origin is measured for each viewer and then this often, unless another fetch has only just done it. */
const MEASURE_MS = { every: 30_000, just: 250 };

export interface Bandwidth {
  readonly bandwidthOf: (entry: Entry) => number | undefined;
  readonly measuredAtMs: () => number;
}

/** How far a client has come in a title, and so what must be fetched for it now. */
export class Reading {
  readonly demand: Demand;
  position: number;
  /** Nothing is fetched from here on. */
  limit: number;
  private readonly playhead: Playhead | undefined;
  private readonly nearSegments: number;
  private readonly beganAtMs: number;
  private isPlaying = false;

  constructor(
    readonly relay: Relay,
    private readonly parts: { readonly clock: Clock; readonly memory: RelayMemory },
    private readonly playable: Playable | undefined,
    private readonly start: number,
    onChange: () => void,
  ) {
    const { segmentBytes } = relay.entry.title;
    const at = Math.floor(start / segmentBytes);
    this.position = this.limit = start;
    this.beganAtMs = parts.clock.now();
    this.demand = { at, nearTo: at, wantTo: at, usesDisk: true, onChange };
    relay.demands.add(this.demand);
    this.playhead = playable && new Playhead(playable.timeline, paceOf(playable), evenSplit(1));
    const nearBytes = NEAR_MS * (this.playhead?.meanBytesPerMs ?? 0);
    this.nearSegments = Math.min(
      NEAR_SEGMENTS.most,
      Math.max(NEAR_SEGMENTS.least, Math.ceil(nearBytes / segmentBytes) + 1),
    );
  }

  /** The furthest that the viewer can have played, as a playhead counts it. Undefined until it has been sent something. */
  get playedMs(): number | undefined {
    if (!this.isPlaying) return undefined;
    this.playhead?.holdBack(this.position, this.parts.clock.now());
    return this.playhead?.at(this.parts.clock.now());
  }

  get takenLeadMs(): number {
    const { playedMs } = this;
    return playedMs === undefined ? 0 : Math.max(0, this.playhead!.timeOf(this.position) - playedMs);
  }

  /** Returns whether this has entered another segment. */
  advance(bytes: number): boolean {
    if (!this.isPlaying) this.playhead?.set(this.playhead.timeOf(this.position), this.parts.clock.now());
    this.isPlaying = true;
    this.position += bytes;
    const at = Math.floor(this.position / this.relay.entry.title.segmentBytes);
    const hasMoved = at !== this.demand.at;
    this.demand.at = at;
    return hasMoved;
  }

  /** Wants what the client is about to take. */
  lookAhead(): void {
    const { demand, relay } = this;
    const { segmentBytes } = relay.entry.title;
    const end = Math.ceil(this.limit / segmentBytes);
    demand.nearTo = Math.min(end, demand.at + this.nearSegments);
    const gap = relay.stock.gapFrom(demand.at, demand.usesDisk);
    if (gap < demand.nearTo && (gap >= demand.wantTo || !relay.isComing(gap))) {
      const mostBytes = Math.min(FETCH_BYTES_MAX, this.parts.memory.portionBytes);
      const grown = gap === demand.at ? Math.min(mostBytes, (this.position - this.start) / 2) : 0;
      this.want(gap + Math.max(this.nearSegments, Math.floor(grown / segmentBytes)));
    }
    this.want(demand.wantTo);
  }

  /** Wants what would be late if it were fetched any later. With no recent bandwidth, one segment serves to measure it. */
  prefetch({ bandwidthOf, measuredAtMs }: Bandwidth): void {
    const { demand, relay, playable, limit } = this;
    const { segmentBytes } = relay.entry.title;
    const gaps = playable ? relay.stock.gapsIn(demand.at, Math.ceil(limit / segmentBytes), demand.usesDisk) : [];
    if (!playable || gaps.length === 0) return;
    const bytesPerSecond = bandwidthOf(relay.entry);
    if (this.isOutdated(measuredAtMs())) this.want(gaps[0]![0] + 1);
    if (bytesPerSecond === undefined) return;
    const { timeline } = playable;
    const pace = paceOf(playable);
    const playedMs = pace * (this.playedMs ?? this.playhead!.timeOf(this.position));
    const missing = gaps.map(([from, to]) => [from * segmentBytes, Math.min(limit, to * segmentBytes)] as const);
    const end = prefetchEnd(missing, timeline, playedMs, bytesPerSecond / pace);
    const stepBytes = Math.max(this.nearSegments * segmentBytes, (PREFETCH_STEP_MS * bytesPerSecond) / 1000);
    this.want(Math.ceil(Math.min(end, missing[0]![0] + stepBytes) / segmentBytes));
  }

  private isOutdated(measuredAtMs: number): boolean {
    const ageMs = this.parts.clock.now() - measuredAtMs;
    return ageMs > (measuredAtMs < this.beganAtMs ? MEASURE_MS.just : MEASURE_MS.every);
  }

  private want(to: number): void {
    const { demand, relay } = this;
    demand.wantTo = Math.min(Math.ceil(this.limit / relay.entry.title.segmentBytes), Math.max(demand.wantTo, to));
    relay.supply(demand);
  }
}
