// Whole-title LRU, as a web cache does it: all that a viewer is sent is kept, and the title that was played longest ago
// leaves whole. A title that is larger than the cache is not kept.
import type { PolicyEntry } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { RecencyList } from './shared/recency-list.js';
import { Place } from './shared/victims.js';
import { WholeTitlePolicy } from './shared/whole-title-policy.js';

class Lru extends WholeTitlePolicy<Place> {
  protected newPlace(title: CacheTitle): Place {
    return new Place(title);
  }
}

export const lru: PolicyEntry = {
  summary: 'keeps whole titles, and evicts the least recently used',
  parameters: {},
  create: (space) => new Lru(space, new RecencyList()),
};
