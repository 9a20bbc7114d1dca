// Whole-title LFU: all that a viewer is sent is kept, and the title with the fewest viewers leaves whole, the least
// recently used among equals. Counts never age, and outlive eviction ("perfect LFU" in Breslau et al., 1999).
import type { PolicyEntry, Visit } from '../policy.js';
import { Lru } from './lru.js';
import { isMemo } from './shared/queued-policy.js';
import type { Place } from './shared/victims.js';

/** LRU with a count for its rank in place of a time. */
class Lfu extends Lru {
  protected override touch(place: Place, visit: Visit): void {
    if (visit.isFirst) place.rank++;
  }

  protected override recall(place: Place, _nowMs: number, memo: readonly number[] | undefined): void {
    place.rank = Math.max(place.rank, isMemo(memo, 1) ? memo[0]! : 1);
  }
}

export const lfu: PolicyEntry = {
  summary: 'keeps whole titles, and evicts the least often requested',
  parameters: {},
  create: (space) => new Lfu(space),
};
