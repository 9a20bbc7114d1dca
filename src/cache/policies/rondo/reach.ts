import type { CacheTitle } from '../../space.js';

/**
 * Where each band of a title starts, as a share of its length. They are narrow where demand changes fastest: at the
 * start, where viewers give up, and at the very end, where players look for an index.
 */
const STARTS = [0, 1 / 256, 1 / 64, 1 / 32, 1 / 16, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 255 / 256, 1];
export const BANDS = STARTS.length - 1;

/** The habit of all viewers weighs as much as this many of a title's own. */
const HABIT_VIEWERS = 20;
const HABIT_HALF_LIFE_VIEWERS = 4096;
/** Ranges that add up to this much of a title, beyond what its known viewers could take, stand for one more. */
const UNCOUNTED_SHARE = 0.75;

/** A band's first segment. In a short title, some bands have none. */
export function bandStart({ segments }: CacheTitle, band: number): number {
  return band === BANDS ? segments : Math.min(segments - 1, Math.ceil(segments * STARTS[band]!));
}

const ZEROS: readonly number[] = Array.from({ length: BANDS }, () => 0);

/** How much of each band the viewers of all titles take. It is the first guess for any one title. */
export class Habit {
  private readonly takenSegments = ZEROS.slice();
  private readonly offeredSegments = ZEROS.slice();
  private viewers = 0;

  shareOf(band: number): number {
    return Math.min(1, (this.takenSegments[band]! + 1) / (this.offeredSegments[band]! + 1));
  }

  note(band: number, taken: number, offered: number): void {
    this.takenSegments[band]! += taken;
    this.offeredSegments[band]! += offered;
  }

  arrive(): void {
    if (++this.viewers % HABIT_HALF_LIFE_VIEWERS !== 0) return;
    for (let band = 0; band < BANDS; band++) {
      this.takenSegments[band]! /= 2;
      this.offeredSegments[band]! /= 2;
    }
  }
}

/** How much of each band one title's viewers take. Counts fade as its `Demand` does. */
export class Reach {
  static readonly MEMO_LENGTH = 2 + BANDS;

  private viewers = 0;
  /** In whole titles. */
  private takenInAll = 0;
  /** In whole bands. */
  private readonly taken = ZEROS.slice();
  private age = 0;

  /** Takes a response that has ended. Returns whether it must have been a further viewer's, though not said to be. */
  note(title: CacheTitle, from: number, to: number, isFirst: boolean, age: number, habit: Habit): boolean {
    const fading = Math.exp(this.age - age);
    this.age = age;
    this.viewers *= fading;
    this.takenInAll = this.takenInAll * fading + (to - from) / title.segments;
    const isUncounted = !isFirst && this.takenInAll > this.viewers + UNCOUNTED_SHARE;
    const isViewer = isFirst || isUncounted;
    if (isViewer) {
      this.viewers++;
      habit.arrive();
    }
    for (let band = 0, start = 0; band < BANDS; band++) {
      const end = bandStart(title, band + 1);
      if (end === start) continue;
      const segments = Math.max(0, Math.min(to, end) - Math.max(from, start));
      this.taken[band] = this.taken[band]! * fading + segments / (end - start);
      habit.note(band, segments, isViewer ? end - start : 0);
      start = end;
    }
    return isUncounted;
  }

  /** The chance that a viewer takes a segment of this band. */
  shareOf(band: number, habit: Habit): number {
    return (this.taken[band]! + HABIT_VIEWERS * habit.shareOf(band)) / (this.viewers + HABIT_VIEWERS);
  }

  memo(): number[] {
    return [this.viewers, this.takenInAll, ...this.taken];
  }

  recall(memo: readonly number[], age: number): void {
    this.viewers = memo[0]!;
    this.takenInAll = memo[1]!;
    this.taken.splice(0, BANDS, ...memo.slice(2));
    this.age = age;
  }
}
