/**
 * Admission limits how many play, and not how fast they come. A burst queues and passes, but arrivals that outrun the
 * disk for long would wait ever longer. So once someone has waited too long, the queue is kept short until they ease.
 */

/** Fewer than this who wait, as for a disk to spin up, are no crowd. */
const CROWD_MIN = 8;
/**
 * While a disk is crowded: the queue at which newcomers are turned away, and the share of the wait that does the same.
 * A longer queue would start no more of them, since the disk would spend its time on short reads.
 */
const WAITING_MAX = 2;
const WAIT_SHARE = 1 / 2;
/** With this much laxity the next round takes every start, so their number says nothing. */
const AMPLE_LAXITY_ROUNDS = 4;
/** A disk is crowded until it has turned nobody away for this long. */
const CALM_MS = 10_000;

/** When each of those who wait at a disk began to. */
export interface Queue {
  readonly errandsMs: readonly number[];
  readonly startsMs: readonly number[];
  readonly laxityRounds: number;
}

export class Crowding {
  private crowdedUntilMs = -Infinity;
  /** Every newcomer since `fromMs` has found a crowd. A request takes several turns, so no one wait shows that. */
  private standing: { readonly fromMs: number; readonly toMs: number } | undefined;

  turnsAway({ errandsMs, startsMs, laxityRounds }: Queue, waitMsMax: number, nowMs: number): boolean {
    const allMs = [...errandsMs, ...startsMs];
    const waitedMs = nowMs - allMs.reduce((first, each) => Math.min(first, each), nowMs);
    const { length } = laxityRounds > AMPLE_LAXITY_ROUNDS ? errandsMs : allMs;
    const isLong = laxityRounds < 0 || length >= WAITING_MAX || waitedMs > WAIT_SHARE * waitMsMax;
    const fromMs = this.standing && nowMs - this.standing.toMs < waitMsMax ? this.standing.fromMs : nowMs;
    this.standing = length >= CROWD_MIN ? { fromMs, toMs: nowMs } : undefined;
    const hasLasted = allMs.length >= CROWD_MIN && Math.max(waitedMs, this.standing ? nowMs - fromMs : 0) > waitMsMax;
    return isLong && (hasLasted || nowMs < this.crowdedUntilMs);
  }

  noteTurnedAway(nowMs: number): void {
    this.crowdedUntilMs = nowMs + CALM_MS;
  }
}
