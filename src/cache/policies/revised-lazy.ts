// Revised adaptive-lazy segmentation (Chen, Shen, Wee and Zhang, 2006, section IV-F). It adds a third phase: a victim
// that is down to its first segment keeps its startup length, and loses that only when it is the victim again.
// The departures are in shared/lazy-policy.ts.
import type { PolicyEntry } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { AccessLog, STARTUP, startupSegmentsOf } from './shared/access-log.js';
import { LazyPolicy } from './shared/lazy-policy.js';

class RevisedLazy extends LazyPolicy<AccessLog> {
  constructor(
    space: CacheSpace,
    private readonly startupShare: number,
  ) {
    super(space);
  }

  protected newPlace(title: CacheTitle): AccessLog {
    return new AccessLog(title);
  }

  protected override cutOf(victim: AccessLog): number {
    const startup = startupSegmentsOf(victim.title, this.startupShare);
    return super.cutOf(victim) || (startup < victim.title.held.end ? startup : 0);
  }
}

export const revisedLazy: PolicyEntry = {
  summary: 'like lazy, but a victim keeps its start for longer (Chen)',
  parameters: { startup: STARTUP },
  create: (space, { parameters }) => new RevisedLazy(space, parameters.startup!),
};
