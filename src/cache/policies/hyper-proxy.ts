// Hyper Proxy (Chen, Shen, Wee and Zhang, 2006, section VI): lazy segmentation that first gives each title enough for
// the rest to be prefetched in time. Victims come from the basic list, whose titles hold more than their threshold,
// then from the premium list, and last from its titles that have priority. Prefetching itself is the cache's job.
//
// Departures, besides those in shared/lazy-policy.ts. A title has priority while it lacks its prefetching length
// (equation 7) or its startup length, where the paper tests n + 1 < Bs / Bt, which looks one segment ahead. Where two
// segments span the whole title, as when viewers stay to the end, the paper's threshold would put every title on the
// premium list and keep all of it or none. There the threshold is those two lengths alone, not rounded up to segments.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { AccessLog, STARTUP, startupSegmentsOf } from './shared/access-log.js';
import { LazyPolicy } from './shared/lazy-policy.js';

const BASIC = 0;
const PREMIUM = 1;
const PRIORITY = 2;

class HyperLog extends AccessLog {
  /** FGadm. */
  hasPriority = false;

  constructor(
    title: CacheTitle,
    private readonly startupShare: number,
  ) {
    super(title);
  }

  /** What it must hold to start at once and to play without jitter. */
  get needed(): number {
    const { title, likelyBase } = this;
    const { bytesPerSecond, originBytesPerSecond } = title;
    const lateShare = bytesPerSecond > originBytesPerSecond ? 1 - originBytesPerSecond / bytesPerSecond : 0;
    const prefetching = Math.ceil((lateShare * title.sizeBytes) / title.segmentBytes);
    const length = Math.max(startupSegmentsOf(title, this.startupShare), prefetching);
    return this.isCoarse ? length : Math.min(title.segments, Math.ceil(length / likelyBase) * likelyBase);
  }

  /** Lthd. */
  get threshold(): number {
    return this.isCoarse ? this.needed : Math.max(this.needed, 2 * this.likelyBase);
  }

  private get isCoarse(): boolean {
    return 2 * this.likelyBase >= this.title.segments;
  }

  updatePriority(): void {
    this.hasPriority = this.base > 0 && this.title.held.gapFrom(0) < this.needed;
  }

  override end(visit: Visit): void {
    super.end(visit);
    this.updatePriority();
  }

  override weigh(): void {
    super.weigh();
    if (this.title.held.end > this.threshold) this.tier = BASIC;
    else this.tier = this.hasPriority ? PRIORITY : PREMIUM;
  }
}

class HyperProxy extends LazyPolicy<HyperLog> {
  constructor(
    space: CacheSpace,
    private readonly startupShare: number,
  ) {
    super(space);
  }

  protected newPlace(title: CacheTitle): HyperLog {
    return new HyperLog(title, this.startupShare);
  }

  protected override plan(log: HyperLog): void {
    log.updatePriority();
    if (!log.hasPriority) return super.plan(log, Math.max(2, Math.ceil(log.threshold / log.base)));
    log.limit = log.needed;
    log.claim = PRIORITY;
  }

  protected override cutOf(victim: HyperLog): number {
    const { threshold, lastCut } = victim;
    if (victim.title.held.end <= threshold) return lastCut;
    return victim.base > 0 ? Math.max(threshold, lastCut) : threshold;
  }
}

export const hyperProxy: PolicyEntry = {
  summary: 'keeps enough of each title to prefetch the rest in time, then what is most used (Chen)',
  parameters: { startup: STARTUP },
  create: (space, { parameters }) => new HyperProxy(space, parameters.startup!),
};
