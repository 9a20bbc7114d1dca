import type { Visit } from '../../policy.js';
import type { CacheSpace } from '../../space.js';
import { isMemo, QueuedPolicy } from './queued-policy.js';
import { RankHeap } from './rank-heap.js';
import type { Place } from './victims.js';

/** Evicts from the title that was played longest ago. It ranks by the clock, so that the order outlives a restart. */
export abstract class RecencyPolicy<P extends Place> extends QueuedPolicy<P> {
  constructor(space: CacheSpace) {
    super(space, new RankHeap());
  }

  override end(visit: Visit): void {
    this.touch(this.placeOf(visit.title), visit);
    super.end(visit);
  }

  protected touch(place: P, visit: Visit): void {
    place.rank = visit.nowMs;
  }

  protected override remember(place: P): number[] {
    return [place.rank];
  }

  protected override recall(place: P, nowMs: number, memo: readonly number[] | undefined): void {
    place.rank = isMemo(memo, 1) ? Math.min(nowMs, memo[0]!) : nowMs;
  }
}
