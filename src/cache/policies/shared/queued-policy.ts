import type { CachePolicy, Visit } from '../../policy.js';
import type { CacheSpace, CacheTitle } from '../../space.js';
import { evictTail, keepWhatFits, reachOf } from './segments.js';
import type { Place, Victims } from './victims.js';

/**
 * The bookkeeping of a policy that has one queue of victims. A title leaves the queue when a response begins, and is
 * `put` back when its last response ends, so set its rank before calling `super.end` or `super.adopt`.
 */
export abstract class QueuedPolicy<P extends Place> implements CachePolicy {
  constructor(
    protected readonly space: CacheSpace,
    protected readonly victims: Victims<P>,
  ) {}

  protected abstract newPlace(title: CacheTitle): P;

  abstract pass(visit: Visit, from: number, to: number): void;

  begin(visit: Visit): void {
    this.victims.remove(this.placeOf(visit.title));
  }

  end(visit: Visit): void {
    this.victims.put(this.placeOf(visit.title));
  }

  adopt(title: CacheTitle, nowMs: number, memo: readonly number[] | undefined): void {
    const place = this.placeOf(title);
    this.recall?.(place, nowMs, memo);
    this.victims.put(place);
  }

  /** Ranks an adopted title. The memo may be another policy's, or damaged: `isMemo` tells. */
  protected recall?(place: P, nowMs: number, memo: readonly number[] | undefined): void;

  /** What `recall` is given after a restart. */
  protected remember?(place: P): number[];

  memoOf(title: CacheTitle): number[] {
    return this.remember?.(this.placeOf(title)) ?? [];
  }

  lost(title: CacheTitle): void {
    this.victims.recount(this.placeOf(title));
  }

  forget(title: CacheTitle): void {
    this.victims.remove(this.placeOf(title));
    title.note = undefined;
  }

  makeRoom(bytes: number): void {
    const { space, victims } = this;
    for (let victim = victims.first(); victim && space.freeBytes < bytes; victim = victims.first()) {
      this.trim(victim, bytes - space.freeBytes);
      victims.recount(victim);
    }
  }

  /** Evicts at least one of a victim's segments, when `bytes` are still wanted. */
  protected trim(victim: P, bytes: number): void {
    evictTail(this.space, victim.title, bytes);
  }

  /** Keeps the segments, or as many of the first ones as room can be made for. Returns the end of those. */
  protected admit(title: CacheTitle, from: number, to: number): number {
    const end = reachOf(title, from, to, this.space.freeBytes + this.victims.bytes);
    const bytes = end > from ? title.missingBytesIn(from, end) : 0;
    if (bytes === 0) return end;
    this.makeRoom(bytes);
    return keepWhatFits(this.space, title, from, end);
  }

  protected placeOf(title: CacheTitle): P {
    title.note ??= this.newPlace(title);
    return title.note as P;
  }
}

/** Whether it is `length` numbers, none of them negative or too large to count with. */
export function isMemo(memo: readonly number[] | undefined, length: number): memo is readonly number[] {
  return memo?.length === length && memo.every((value) => value >= 0 && value <= Number.MAX_SAFE_INTEGER);
}
