// Fixed chunks with probabilistic LRU (Balafoutis et al., section 3.3, after Starobinski and Tse): a request is heeded
// with a probability in proportion to its title's cost. One that is not heeded adds no chunk and does not make its title
// recent. The paper's sentence can also be read as the victim's cost, but that would evict the costly titles first.
// The probability is 1 for the highest cost seen so far.
import type { Random } from '../../base/random.js';
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { CHUNK, ChunkPolicy, type Growth } from './shared/chunk-policy.js';

class ProbabilisticLru extends ChunkPolicy {
  private highestCost = Number.MIN_VALUE;
  /** Titles with a heeded viewer who has not yet left. */
  private readonly heeded = new Set<CacheTitle>();

  constructor(
    space: CacheSpace,
    private readonly bytes: number,
    private readonly random: Random,
  ) {
    super(space);
  }

  protected chunkBytes(title: CacheTitle): number {
    this.highestCost = Math.max(this.highestCost, title.cost);
    if (this.random() >= title.cost / this.highestCost) return 0;
    this.heeded.add(title);
    return this.bytes;
  }

  protected override touch(place: Growth, visit: Visit): void {
    if (place.title.pins === 0 && this.heeded.delete(place.title)) super.touch(place, visit);
  }
}

export const probabilisticLru: PolicyEntry = {
  summary: "fixed chunks, for a share of the requests that follows the title's cost (Balafoutis)",
  parameters: { chunk: CHUNK },
  create: (space, { parameters, random }) => new ProbabilisticLru(space, parameters.chunk!, random),
};
