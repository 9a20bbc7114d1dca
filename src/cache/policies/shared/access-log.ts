import type { Parameter, Visit } from '../../policy.js';
import type { CacheTitle } from '../../space.js';
import { AgeingPlace } from './ageing-queue.js';
import { isMemo } from './queued-policy.js';

/** Chen's α. */
export const STARTUP: Parameter = {
  meaning: 'the share of a title that lets it start at once',
  kind: 'number',
  fallback: 0.05,
  least: 0,
  most: 1,
};

export function startupSegmentsOf(title: CacheTitle, share: number): number {
  return Math.max(1, Math.ceil(share * title.segments));
}

/** What Chen et al. record of a title (table IV). Lengths are in the cache's segments, of which theirs are multiples. */
export class AccessLog extends AgeingPlace {
  /** Lb. Zero until the title is segmented. */
  base = 0;
  /** What the latest request allowed: how far the title may grow, and at whose cost. */
  limit = 0;
  /** Victims in a lower tier than this give way, whatever their utility. */
  claim = 0;
  /** Without a claim, a victim in the first tier gives way if its utility is below this. */
  bid = 0;
  private accesses = 0;
  private firstMs = 0;
  private lastMs = 0;
  /** Lsum, and the viewings in it. One under way is in neither, as its length is not known. */
  private watchedBytes = 0;
  private viewings = 0;

  get hasViewings(): boolean {
    return this.viewings > 0;
  }

  /** Lavg. */
  get meanBytes(): number {
    return Math.min(this.title.sizeBytes, this.watchedBytes / Math.max(1, this.viewings));
  }

  /** Lb, or what it would be if the title were segmented now. */
  get likelyBase(): number {
    return this.base || Math.max(1, Math.ceil(this.meanBytes / this.title.segmentBytes));
  }

  /** Where the last cached one of Chen's segments begins. */
  get lastCut(): number {
    return Math.floor((this.title.held.end - 1) / this.likelyBase) * this.likelyBase;
  }

  private get meanGapMs(): number {
    return Math.max(1, (this.lastMs - this.firstMs) / Math.max(1, this.accesses));
  }

  /** Equation 52 with its lost factors. F is 1 over the mean gap, so it is Lavg / (bytes × max(mean gap, Tc - Tr)). */
  weigh(): void {
    this.weight = this.meanBytes / this.title.heldBytes;
    this.sinceMs = this.lastMs;
    this.leastAgeMs = this.meanGapMs;
  }

  /** Its utility just after a request, if it held the segments before `end`. */
  utilityWith(end: number): number {
    return this.meanBytes / this.title.bytesIn(0, end) / this.meanGapMs;
  }

  begin({ isFirst, nowMs }: Visit): void {
    if (this.accesses === 0) this.firstMs = nowMs;
    if (isFirst || this.accesses === 0) this.accesses++;
    this.lastMs = nowMs;
  }

  end({ isFirst, from, to }: Visit): void {
    this.watchedBytes += this.title.bytesIn(from, to);
    if (isFirst) this.viewings++;
  }

  remember(): number[] {
    return [this.accesses, this.firstMs, this.lastMs, this.watchedBytes, this.viewings, this.base];
  }

  /** A title with no history counts as watched once, just now, as far as it is held. */
  recall(nowMs: number, memo: readonly number[] | undefined): void {
    if (this.accesses > 0) return;
    const figures = isMemo(memo, 6) ? memo : [1, nowMs, nowMs, this.title.heldBytes, 1, 0];
    this.accesses = Math.max(1, figures[0]!);
    this.firstMs = Math.min(nowMs, figures[1]!);
    this.lastMs = Math.min(nowMs, figures[2]!);
    this.watchedBytes = figures[3]!;
    this.viewings = figures[4]!;
    this.base = Math.min(this.title.segments, Math.ceil(figures[5]!));
  }
}
