// Whole-title LRU, as a web cache does it: all that a viewer is sent is kept, and the title that was played longest ago
// leaves whole. A title that is larger than the cache is not kept.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { RecencyPolicy } from './shared/recency-policy.js';
import { Place } from './shared/victims.js';

export class Lru extends RecencyPolicy<Place> {
  protected newPlace(title: CacheTitle): Place {
    return new Place(title);
  }

  pass({ title }: Visit, from: number, to: number): void {
    if (title.sizeBytes <= this.space.capacityBytes) this.admit(title, from, to);
  }

  protected override trim(victim: Place): void {
    this.space.evict(victim.title);
  }
}

export const lru: PolicyEntry = {
  summary: 'keeps whole titles, and evicts the least recently used',
  parameters: {},
  create: (space) => new Lru(space),
};
