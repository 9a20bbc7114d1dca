import type { Timeline } from '../media/timeline.js';
import type { StripeMap } from './striping.js';

/**
 * The furthest that a viewer can have played. Nobody reports this, but two things bound it: play runs no faster than
 * the clock, and it cannot pass the bytes that the viewer has taken.
 */
export class Playhead {
  /** The clock time at which the title's start was played, or would have been with no pause and no jump. */
  private originMs = 0;
  private takenOffset = -1;
  private takenMs = 0;
  readonly meanBytesPerMs: number;

  /**
   * `pace` above 1 allows for a timeline that may be wrong, by taking the viewer to play that much faster. Offsets are
   * those of one stripe.
   */
  constructor(
    private readonly timeline: Timeline,
    private readonly pace: number,
    private readonly stripe: StripeMap,
  ) {
    this.meanBytesPerMs = Math.max(1, (pace * timeline.meanBytesPerSecond) / (1000 * stripe.width));
  }

  /** The play time that the bytes before `offset` last for. What follows the last frame goes at the mean rate. */
  timeOf(offset: number): number {
    const { timeline, stripe } = this;
    const titleOffset = stripe.toTitle(offset);
    const pastEndMs = Math.max(0, titleOffset - timeline.endByte) / (stripe.width * this.meanBytesPerMs);
    return timeline.timeAt(titleOffset) / this.pace + pastEndMs;
  }

  offsetAt(timeMs: number): number {
    const { timeline, stripe } = this;
    const pastEndBytes = Math.max(0, timeMs - timeline.durationMs / this.pace) * stripe.width * this.meanBytesPerMs;
    return stripe.toStripe(timeline.offsetAt(timeMs * this.pace) + pastEndBytes);
  }

  isPastEnd(offset: number): boolean {
    return this.stripe.toTitle(offset) >= this.timeline.endByte;
  }

  /** The play time at a clock time. */
  at(nowMs: number): number {
    return nowMs - this.originMs;
  }

  set(timeMs: number, nowMs: number): void {
    this.originMs = nowMs - timeMs;
    this.takenOffset = -1;
    this.takenMs = -Infinity;
  }

  /** Holds the playhead back to what the viewer has taken, and says whether it had to. */
  holdBack(takenOffset: number, nowMs: number): boolean {
    if (this.at(nowMs) <= this.takenMs) return false;
    if (takenOffset !== this.takenOffset) {
      this.takenOffset = takenOffset;
      this.takenMs = this.timeOf(takenOffset);
    }
    if (this.at(nowMs) <= this.takenMs) return false;
    this.originMs = nowMs - this.takenMs;
    return true;
  }
}
