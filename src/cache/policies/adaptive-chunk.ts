// Dynamic adaptation of the chunk size (Balafoutis et al., section 4.4.5): a small chunk while popularity is steady, and
// a large one after it changes. The paper switches "at the right moment", and only suggests watching for a sudden fall
// in the byte hit ratio. Here a detector does so, and the large chunk stays until the cache has been filled once more.
// An empty cache starts with the large chunk.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { CHUNK, chunkParameter, ChunkPolicy } from './shared/chunk-policy.js';
import { SlumpDetector } from './shared/slump-detector.js';

class AdaptiveChunk extends ChunkPolicy {
  private readonly detector = new SlumpDetector();
  private keptSinceChangeBytes = 0;

  constructor(
    space: CacheSpace,
    private readonly smallBytes: number,
    private readonly largeBytes: number,
  ) {
    super(space);
  }

  protected chunkBytes(title: CacheTitle): number {
    if (this.detector.isSlump(title.heldBytes / Math.max(1, title.sizeBytes))) this.keptSinceChangeBytes = 0;
    return this.keptSinceChangeBytes < this.space.capacityBytes ? this.largeBytes : this.smallBytes;
  }

  override pass(visit: Visit, from: number, to: number): void {
    const beforeBytes = visit.title.heldBytes;
    super.pass(visit, from, to);
    this.keptSinceChangeBytes += visit.title.heldBytes - beforeBytes;
  }
}

export const adaptiveChunk: PolicyEntry = {
  summary: 'fixed chunks, and larger ones for a while after the hit ratio falls (Balafoutis)',
  parameters: { chunk: CHUNK, large_chunk: chunkParameter('the chunk after a change in popularity', 200) },
  create: (space, { parameters }) => new AdaptiveChunk(space, parameters.chunk!, parameters.large_chunk!),
};
