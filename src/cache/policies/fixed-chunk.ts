// Fixed Chunk Size (Balafoutis et al., section 3.2.1): every viewer adds the same amount to a title's prefix. A small
// chunk comes close to the static optimum, but takes long to follow a change in popularity.
import type { PolicyEntry } from '../policy.js';
import type { CacheSpace } from '../space.js';
import { CHUNK, ChunkPolicy } from './shared/chunk-policy.js';

class FixedChunk extends ChunkPolicy {
  constructor(
    space: CacheSpace,
    private readonly bytes: number,
  ) {
    super(space);
  }

  protected chunkBytes(): number {
    return this.bytes;
  }
}

export const fixedChunk: PolicyEntry = {
  summary: "each viewer adds a fixed chunk to a title's prefix (Balafoutis)",
  parameters: { chunk: CHUNK },
  create: (space, { parameters }) => new FixedChunk(space, parameters.chunk!),
};
