// Whole-title LFU: all that a viewer is sent is kept, and the title with the fewest viewers leaves whole, the least
// recently used among equals. Counts never age, and outlive eviction ("perfect LFU" in Breslau et al., 1999).
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { isMemo } from './shared/queued-policy.js';
import { RankHeap } from './shared/rank-heap.js';
import { Place } from './shared/victims.js';
import { WholeTitlePolicy } from './shared/whole-title-policy.js';

class Lfu extends WholeTitlePolicy<Place> {
  protected newPlace(title: CacheTitle): Place {
    return new Place(title);
  }

  override begin(visit: Visit): void {
    super.begin(visit);
    if (visit.isFirst) this.placeOf(visit.title).rank++;
  }

  protected override remember(place: Place): number[] {
    return [place.rank];
  }

  protected override recall(place: Place, _nowMs: number, memo: readonly number[] | undefined): void {
    place.rank = Math.max(place.rank, isMemo(memo, 1) ? memo[0]! : 1);
  }
}

export const lfu: PolicyEntry = {
  summary: 'keeps whole titles, and evicts the least often requested',
  parameters: {},
  create: (space) => new Lfu(space, new RankHeap()),
};
