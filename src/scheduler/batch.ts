import { transferMs } from '../disk/model.js';
import type { ReservedStream } from './reserved-stream.js';
import type { Round } from './round.js';

/** A read that loses no more than this to the end of its round is cut. A longer one waits for the next round. */
const CUT_SHARE_MAX = 0.1;

export interface Wish {
  readonly stream: ReservedStream;
  /** The offset that it should be read to. */
  readonly to: number;
  /** As much of that as one round can read. */
  readonly bytes: number;
}

/**
 * The streams that are to be read next, where it does not matter in which order. A round has room for only one or two
 * deep reads, which is no sweep at all. So it takes those that the arm comes to next, and the sweep goes on in the next.
 */
export class Batch {
  private readonly wishes: Wish[] = [];
  costMs = 0;

  constructor(
    private readonly round: Round,
    private readonly sweepTimeMs: number,
  ) {}

  get isFull(): boolean {
    return this.costMs >= this.sweepTimeMs;
  }

  get outlastsRound(): boolean {
    return this.costMs > this.round.leftMs;
  }

  add(stream: ReservedStream, to: number): void {
    const { model, roundMs } = this.round.terms;
    const wholeRoundBytes = ((roundMs - model.sweepMs - model.positionMs) * model.bytesPerSecond) / 1000;
    const bytes = Math.max(0, Math.min(wholeRoundBytes, Math.min(to, stream.limit) - stream.frontier));
    this.wishes.push({ stream, to, bytes });
    this.costMs += model.positionMs + transferMs(model, bytes);
  }

  /** Has `plan` plan this round's part, until it returns false. While some are left for the next round, so is the time. */
  serve(plan: (wish: Wish) => boolean): boolean {
    const { round, outlastsRound } = this;
    for (const wish of outlastsRound ? this.onTheWay() : this.wishes) {
      // A short read would pay a whole positioning.
      if (round.isFull || (round.visitCount > 0 && (1 - CUT_SHARE_MAX) * wish.bytes > round.roomBytes)) break;
      if (!plan(wish)) return false;
    }
    if (outlastsRound && round.visitCount > 0) round.close();
    return true;
  }

  /** Nearest first. The arm turns only when none lies ahead, and only between rounds. */
  private onTheWay(): Wish[] {
    const { position, direction } = this.round.course;
    const placed = this.wishes.map((wish) => {
      const { file, frontier } = wish.stream;
      return { wish, aheadBytes: (direction || 1) * (file.positionOf(frontier) - position) };
    });
    const ahead = placed.filter(({ aheadBytes }) => aheadBytes >= 0);
    return (ahead.length > 0 || this.round.visitCount > 0 ? ahead : placed)
      .sort((a, b) => Math.abs(a.aheadBytes) - Math.abs(b.aheadBytes))
      .map(({ wish }) => wish);
  }
}
