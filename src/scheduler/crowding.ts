/**
 * Admission limits how many play, and not how fast they come. A burst queues and passes, but arrivals that outrun the
 * disk for long would wait ever longer. So once someone has waited too long, the queue is kept short until they ease.
 */

/** While a disk is crowded: the queue at which newcomers are turned away, and the share of the wait that does the same. */
const WAITING_MAX = 8;
const WAIT_SHARE = 1 / 2;
/** A disk is crowded until it has turned nobody away for this long. */
const CALM_MS = 10_000;

export class Crowding {
  private crowdedUntilMs = -Infinity;

  /** `sinceMs` has the time at which each of those who wait began to. */
  turnsAway(sinceMs: readonly number[], waitMsMax: number, nowMs: number): boolean {
    const waitedMs = nowMs - sinceMs.reduce((first, each) => Math.min(first, each), nowMs);
    const isLong = sinceMs.length >= WAITING_MAX || waitedMs > WAIT_SHARE * waitMsMax;
    // One or two who wait for a disk to spin up are no crowd.
    const isCrowded = nowMs < this.crowdedUntilMs || (waitedMs > waitMsMax && sinceMs.length >= WAITING_MAX);
    if (!isCrowded || !isLong) return false;
    this.crowdedUntilMs = nowMs + CALM_MS;
    return true;
  }
}
