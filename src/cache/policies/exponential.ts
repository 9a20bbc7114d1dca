// Exponential segmentation, as Chen, Shen, Wee and Zhang (2006, sections II and IV) describe that of Wu, Yu and Wolf:
// each segment is twice as long as the one before, and a share of the cache is reserved for titles' starts.
//
// Chosen here, as Chen does not give them: the first segment is the startup length, and starts leave in LRU order. A
// later segment is worth 1 / (its number × the time since the title's previous request), and displaces only those
// that are worth less. Either part of the cache may use room that the other leaves free, until the other wants it.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { STARTUP, startupSegmentsOf } from './shared/access-log.js';
import { AgeingPolicy } from './shared/ageing-policy.js';
import { AgeingPlace, AgeingQueue } from './shared/ageing-queue.js';
import { isMemo } from './shared/queued-policy.js';
import { RecencyList } from './shared/recency-list.js';
import { Place } from './shared/victims.js';

class Start extends Place {
  /** Its part of the policy's `startsBytes`. */
  countedBytes = 0;

  constructor(
    title: CacheTitle,
    readonly segments: number,
  ) {
    super(title);
  }

  override get isEvictable(): boolean {
    return this.title.pins === 0 && this.title.held.nextFrom(0) < this.segments;
  }
}

class Rest extends AgeingPlace {
  override sinceMs = -Infinity;
  /** Between the last two viewers. */
  gapMs = Infinity;

  constructor(readonly start: Start) {
    super(start.title);
  }

  override get isEvictable(): boolean {
    return this.title.pins === 0 && this.title.held.end > this.start.segments;
  }

  /** Which of the doubling segments, from 1, holds that segment of the cache. */
  numberOf(segment: number): number {
    return 32 - Math.clz32(segment / this.start.segments + 1);
  }

  weigh(): void {
    this.weight = 1 / this.numberOf(this.title.held.end - 1);
  }
}

class Exponential extends AgeingPolicy<Rest> {
  private readonly starts = new RecencyList<Start>();
  private startsBytes = 0;

  constructor(
    space: CacheSpace,
    private readonly startupShare: number,
    private readonly reservedShare: number,
  ) {
    super(space, new AgeingQueue());
  }

  protected newPlace(title: CacheTitle): Rest {
    return new Rest(new Start(title, startupSegmentsOf(title, this.startupShare)));
  }

  override begin(visit: Visit): void {
    super.begin(visit);
    const rest = this.placeOf(visit.title);
    this.starts.remove(rest.start);
    if (!visit.isFirst && rest.sinceMs > -Infinity) return;
    rest.gapMs = rest.ageAt(visit.nowMs);
    rest.sinceMs = visit.nowMs;
  }

  override end(visit: Visit): void {
    super.end(visit);
    this.starts.put(this.placeOf(visit.title).start);
  }

  override lost(title: CacheTitle): void {
    super.lost(title);
    this.recount(this.placeOf(title).start);
  }

  override makeRoom(bytes: number, nowMs: number): void {
    this.victims.nowMs = nowMs;
    while (this.space.freeBytes < bytes && this.evictExcessStart());
    super.makeRoom(bytes, nowMs);
    while (this.space.freeBytes < bytes && this.evictStart());
  }

  protected limitOf(): number {
    return Infinity;
  }

  protected override keep(rest: Rest, from: number, to: number): number {
    const end = super.keep(rest, from, to);
    if (from < rest.start.segments) this.recount(rest.start);
    return end;
  }

  protected override evictFor(rest: Rest, segment: number): boolean {
    if (this.evictExcessStart()) return true;
    if (segment >= rest.start.segments) return super.evictFor(rest, segment);
    const isReserved = this.startsBytes + rest.title.bytesIn(segment, segment + 1) <= this.reservedBytes;
    return (isReserved && super.evictFor(rest, segment)) || this.evictStart();
  }

  protected displaces(rest: Rest, segment: number, victim: Rest): boolean {
    return (
      segment < rest.start.segments || 1 / rest.numberOf(segment) / rest.gapMs > victim.worthAt(this.victims.nowMs)
    );
  }

  protected override trim(victim: Rest): void {
    const { title, start } = victim;
    this.space.evict(title, start.segments * (2 ** (victim.numberOf(title.held.end - 1) - 1) - 1));
  }

  protected override remember(rest: Rest): number[] {
    return rest.sinceMs > -Infinity ? [rest.sinceMs] : [];
  }

  protected override recall(rest: Rest, nowMs: number, memo: readonly number[] | undefined): void {
    if (rest.sinceMs === -Infinity) rest.sinceMs = Math.min(nowMs, isMemo(memo, 1) ? memo[0]! : nowMs);
    this.recount(rest.start);
    this.starts.put(rest.start);
  }

  private get reservedBytes(): number {
    return this.reservedShare * this.space.capacityBytes;
  }

  private evictExcessStart(): boolean {
    return this.startsBytes > this.reservedBytes && this.evictStart();
  }

  private evictStart(): boolean {
    const start = this.starts.first();
    if (!start) return false;
    this.space.evict(start.title, 0, start.segments);
    this.recount(start);
    return true;
  }

  private recount(start: Start): void {
    const bytes = start.title.heldBytesIn(0, start.segments);
    this.startsBytes += bytes - start.countedBytes;
    start.countedBytes = bytes;
    this.starts.recount(start);
  }
}

export const exponential: PolicyEntry = {
  summary: "keeps segments that double in length, with a reserve for titles' starts (Wu, in Chen)",
  parameters: {
    startup: STARTUP,
    reserve: { meaning: 'the share of the cache that is for starts', kind: 'number', fallback: 0.1, least: 0, most: 1 },
  },
  create: (space, { parameters }) => new Exponential(space, parameters.startup!, parameters.reserve!),
};
