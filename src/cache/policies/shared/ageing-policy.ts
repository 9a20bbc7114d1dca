import type { Visit } from '../../policy.js';
import type { CacheSpace } from '../../space.js';
import type { AgeingPlace, AgeingVictims } from './ageing-queue.js';
import { QueuedPolicy } from './queued-policy.js';
import { keepWhatFits } from './segments.js';

/** A policy whose victims age, and which decides segment by segment whether a newcomer may displace the first of them. */
export abstract class AgeingPolicy<
  P extends AgeingPlace,
  Q extends AgeingVictims<P> = AgeingVictims<P>,
> extends QueuedPolicy<P> {
  /** Once a segment has found no room, the rest of the response is let go, so that what is kept has no holes. */
  private readonly refused = new WeakSet<Visit>();

  constructor(
    space: CacheSpace,
    protected override readonly victims: Q,
  ) {
    super(space, victims);
  }

  /** Segments from this one on are not kept, even in free space. */
  protected abstract limitOf(place: P): number;

  /** Whether that segment of the newcomer may take the victim's room. */
  protected abstract displaces(newcomer: P, segment: number, victim: P): boolean;

  pass(visit: Visit, from: number, to: number): void {
    const { title } = visit;
    const place = this.placeOf(title);
    const end = Math.min(to, this.limitOf(place));
    if (title.held.gapFrom(from) >= end || this.refused.has(visit)) return;
    this.victims.nowMs = visit.nowMs;
    for (let next = this.keep(place, from, end); next < end; next = this.keep(place, next, end)) {
      if (!this.evictFor(place, next)) return void this.refused.add(visit);
    }
  }

  override makeRoom(bytes: number, nowMs = this.victims.nowMs): void {
    this.victims.nowMs = nowMs;
    super.makeRoom(bytes);
  }

  /** Returns the first segment that the free space does not take. */
  protected keep(place: P, from: number, to: number): number {
    return keepWhatFits(this.space, place.title, from, to);
  }

  /** One step of eviction, if any is allowed. */
  protected evictFor(newcomer: P, segment: number): boolean {
    const victim = this.victims.first();
    if (!victim || !this.displaces(newcomer, segment, victim)) return false;
    this.trim(victim, 1);
    this.victims.recount(victim);
    return true;
  }
}
