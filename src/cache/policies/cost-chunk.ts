// Chunk Based Differentiation (Balafoutis et al., section 3.3): the costliest title is kept whole by one viewer, and
// the others get chunks in proportion to their cost. The paper knows the highest cost in advance: here it is the highest
// seen so far. Where all titles cost the same, this is LRU that trims its victims.
import type { PolicyEntry } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { ChunkPolicy } from './shared/chunk-policy.js';

class CostChunk extends ChunkPolicy {
  private highestCost = Number.MIN_VALUE;

  protected chunkBytes({ cost, sizeBytes }: CacheTitle): number {
    this.highestCost = Math.max(this.highestCost, cost);
    return sizeBytes * (cost / this.highestCost);
  }
}

export const costChunk: PolicyEntry = {
  summary: "each viewer adds a chunk in proportion to the title's cost (Balafoutis)",
  parameters: {},
  create: (space) => new CostChunk(space),
};
