// What Chen's three lazy schemes share (sections IV-F and VI): a title is kept whole until it is first a victim, and is
// then cut into segments as long as its mean viewing, which come and go one at a time by the utility of equation 52.
//
// Departures. "Whole" is all that viewers have been sent. A title that is larger than the cache is segmented as soon
// as a viewing of it has ended, and keeps only its first segment until then. In the admission test
// Lavg >= (n + 1) Lb / Lthd, the threshold is counted in segments, which mends its units.
import type { Visit } from '../../policy.js';
import type { CacheSpace } from '../../space.js';
import type { AccessLog } from './access-log.js';
import { AgeingPolicy } from './ageing-policy.js';
import { AgeingQueue } from './ageing-queue.js';

export abstract class LazyPolicy<L extends AccessLog> extends AgeingPolicy<L> {
  constructor(space: CacheSpace) {
    super(space, new AgeingQueue());
  }

  override begin(visit: Visit): void {
    super.begin(visit);
    const log = this.placeOf(visit.title);
    log.begin(visit);
    const fits = log.title.sizeBytes <= this.space.capacityBytes;
    if (!fits && log.hasViewings) log.base = log.likelyBase;
    if (log.base > 0) return this.plan(log);
    log.limit = fits ? Infinity : 1;
    log.claim = Infinity;
  }

  override end(visit: Visit): void {
    this.placeOf(visit.title).end(visit);
    super.end(visit);
  }

  /** Decides what a request may add to a segmented title. `threshold` is Lthd, in Chen's segments. */
  protected plan(log: L, threshold = 2): void {
    const { title, base } = log;
    const prefix = title.held.gapFrom(0);
    const end = Math.min(title.segments, (Math.floor(prefix / base) + 1) * base);
    log.limit = threshold * log.meanBytes >= title.bytesIn(0, end) ? end : prefix;
    log.claim = 0;
    log.bid = log.utilityWith(end);
  }

  protected limitOf(log: L): number {
    return log.limit;
  }

  protected displaces({ claim, bid }: L, _segment: number, victim: L): boolean {
    return victim.tier < claim || (victim.tier === 0 && victim.worthAt(this.victims.nowMs) < bid);
  }

  protected override trim(victim: L): void {
    const cut = this.cutOf(victim);
    victim.base = victim.likelyBase;
    this.space.evict(victim.title, cut);
  }

  /** Where a victim is cut, which must be before its end. */
  protected cutOf(victim: L): number {
    return victim.base > 0 ? victim.lastCut : Math.min(2 * victim.likelyBase, victim.lastCut);
  }

  protected override remember(log: L): number[] {
    return log.remember();
  }

  protected override recall(log: L, nowMs: number, memo: readonly number[] | undefined): void {
    log.recall(nowMs, memo);
  }
}
