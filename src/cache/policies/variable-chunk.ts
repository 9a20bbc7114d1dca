// Variable Chunk Size (Balafoutis et al., section 3.2.2): a title that has nothing cached gets a small first chunk, and
// after that each viewer adds g times what is cached. The paper's formula says g times the *number* of chunks, and its
// prose the size, which is followed here. A victim loses only as much as is needed, not the whole of its last chunk.
import type { PolicyEntry } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { chunkParameter, ChunkPolicy } from './shared/chunk-policy.js';

class VariableChunk extends ChunkPolicy {
  constructor(
    space: CacheSpace,
    private readonly firstBytes: number,
    private readonly acceleration: number,
  ) {
    super(space);
  }

  protected chunkBytes(_title: CacheTitle, prefixBytes: number): number {
    return prefixBytes === 0 ? this.firstBytes : this.acceleration * prefixBytes;
  }
}

export const variableChunk: PolicyEntry = {
  summary: "each viewer adds a multiple of a title's cached prefix (Balafoutis)",
  parameters: {
    first_chunk: chunkParameter('what the first viewer adds', 1),
    acceleration: { meaning: "the multiple, the paper's g", kind: 'number', fallback: 2, least: 0.01, most: 1000 },
  },
  create: (space, { parameters }) => new VariableChunk(space, parameters.first_chunk!, parameters.acceleration!),
};
