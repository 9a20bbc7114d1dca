// Adaptive-lazy segmentation (Chen, Shen, Wee and Zhang, 2006, sections IV-F and VI-C). A victim that has never been
// segmented keeps its first two segments, and any other loses its last. The departures are in shared/lazy-policy.ts.
import type { PolicyEntry } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { AccessLog } from './shared/access-log.js';
import { LazyPolicy } from './shared/lazy-policy.js';

class Lazy extends LazyPolicy<AccessLog> {
  protected newPlace(title: CacheTitle): AccessLog {
    return new AccessLog(title);
  }
}

export const lazy: PolicyEntry = {
  summary: 'keeps and evicts segments as long as the mean viewing, by their utility (Chen)',
  parameters: {},
  create: (space) => new Lazy(space),
};
