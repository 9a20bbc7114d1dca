/** The usual newcomer is the mean of about this many. */
const NEWCOMERS = 64;
/** With all of the cache being played, a newcomer must be worth this many times the usual one. */
const CHOOSINESS = 1.5;

/**
 * While most of the cache is being played, victims are rare, and a title that gets in may stay pinned for hours. So the
 * first newcomer to beat a victim is not good enough: a better one is about to come.
 */
export class Scarcity {
  /** As a share of all viewers, which does not fade as a count does. */
  private usualShare = 0;

  /** A title that holds nothing has been asked for. */
  note(worth: number, allViewers: number): void {
    this.usualShare += (worth / allViewers - this.usualShare) / NEWCOMERS;
  }

  /** The least that a newcomer must be worth, whatever its victim. */
  barAt(pinnedShare: number, allViewers: number): number {
    return CHOOSINESS * Math.min(1, pinnedShare) ** 2 * this.usualShare * allViewers;
  }
}
