// Whole clips that leave in order of F^f × S^s × R^r (Paknikar, Kankanalli and Ramakrishnan, section 3.2): requests, size
// and the time since the last response ended. Requests outlive eviction, and equals leave in LRU order.
import type { Visit } from '../../policy.js';
import type { CacheSpace, CacheTitle } from '../../space.js';
import { AgeingPolicy } from './ageing-policy.js';
import { AgeingPlace, type AgeingQueue, type AgeingVictims } from './ageing-queue.js';
import { isMemo } from './queued-policy.js';

export interface Exponents {
  readonly frequency: number;
  readonly size: number;
  /** Zero or less. */
  readonly recency: number;
}

/** Its exponential, times any age, is still a finite number. */
const LOG_WEIGHT_MAX = 600;

export class Clip extends AgeingPlace {
  requests = 0;
  isAdmitted = false;

  constructor(
    title: CacheTitle,
    private readonly exponents: Exponents,
  ) {
    super(title);
  }

  /** The weight's root of degree -r has the same order, and is a constant over the age. Without one, the tier ranks it. */
  weigh(): void {
    const logWeight = this.logWeight();
    const logRoot = logWeight / -this.exponents.recency;
    const isExact = Math.abs(logRoot) <= LOG_WEIGHT_MAX;
    this.weight = isExact ? Math.exp(logRoot) : 1;
    this.tier = isExact ? 0 : logWeight;
  }

  /** Without the age. */
  protected logWeight(sizeBytes = this.title.sizeBytes): number {
    const { frequency, size } = this.exponents;
    return frequency * Math.log(Math.max(1, this.requests)) + size * Math.log(sizeBytes);
  }
}

export class WeightedPolicy<Q extends AgeingVictims<Clip> = AgeingQueue<Clip>> extends AgeingPolicy<Clip, Q> {
  constructor(
    space: CacheSpace,
    victims: Q,
    private readonly exponents: Exponents,
  ) {
    super(space, victims);
  }

  protected newPlace(title: CacheTitle): Clip {
    return new Clip(title, this.exponents);
  }

  override begin(visit: Visit): void {
    super.begin(visit);
    const clip = this.placeOf(visit.title);
    if (visit.isFirst) clip.requests++;
    clip.isAdmitted = clip.title.sizeBytes <= this.space.capacityBytes;
  }

  override end(visit: Visit): void {
    this.placeOf(visit.title).sinceMs = visit.nowMs;
    super.end(visit);
  }

  protected limitOf(clip: Clip): number {
    return clip.isAdmitted ? Infinity : 0;
  }

  protected displaces(): boolean {
    return true;
  }

  protected override trim(victim: Clip): void {
    this.space.evict(victim.title);
  }

  protected override remember(clip: Clip): number[] {
    return [clip.requests, clip.sinceMs];
  }

  protected override recall(clip: Clip, nowMs: number, memo: readonly number[] | undefined): void {
    const [requests = 1, sinceMs = nowMs] = isMemo(memo, 2) ? memo : [];
    clip.requests = Math.max(clip.requests, requests);
    clip.sinceMs = Math.min(nowMs, sinceMs);
  }
}
