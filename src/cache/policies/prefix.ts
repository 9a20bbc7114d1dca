// Prefix caching (Sen, Rexford and Towsley, as Balafoutis et al. describe it in section 1): only the start of a title
// is kept, to hide the origin's latency. The source has no replacement: here the least recently used prefix is trimmed
// from its end. A prefix is at least one segment.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { RecencyPolicy } from './shared/recency-policy.js';
import { Place } from './shared/victims.js';

class Prefix extends RecencyPolicy<Place> {
  constructor(
    space: CacheSpace,
    private readonly share: number,
  ) {
    super(space);
  }

  protected newPlace(title: CacheTitle): Place {
    return new Place(title);
  }

  pass({ title }: Visit, from: number, to: number): void {
    this.admit(title, from, Math.min(to, Math.max(1, Math.round(this.share * title.segments))));
  }
}

export const prefix: PolicyEntry = {
  summary: 'keeps only the start of each title, and evicts the least recently used',
  parameters: {
    share: { meaning: 'the share of a title that is kept', kind: 'number', fallback: 0.1, least: 0, most: 1 },
  },
  create: (space, { parameters }) => new Prefix(space, parameters.share!),
};
