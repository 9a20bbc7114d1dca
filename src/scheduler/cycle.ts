/**
 * With N streams that use a share u of the disk for transfers, visiting each once in a cycle of
 * C = (N * position + sweeps) / (1 - u) keeps up with them all. So if every stream, in order of deadline, can be given
 * one read of C in time, then it can for ever after. The time to spare in that order is the laxity.
 */
import { firstReadMs, sweepRounds, SWEEPS_PER_HORIZON, type Rules } from '../admission/rules.js';
import { transferMs } from '../disk/model.js';
import type { ReservedStream } from './reserved-stream.js';
import type { RoundTerms } from './round.js';

/** A read may come last in its round, and its bytes get one more round to reach the viewer. */
export const MARGIN_ROUNDS = 2;

/** The shortest cycle that keeps up. Its sweeps are one a round, or as many as a horizon has if that is fewer. */
export function leastCycleMs(
  streams: number,
  bytesPerMs: number,
  { model, roundMs }: RoundTerms,
  rules: Rules,
): number {
  const freeShare = 1 - transferMs(model, bytesPerMs) - rules.jobShare;
  const positionsMs = streams * model.positionMs;
  return Math.min(
    positionsMs / Math.max(1e-9, freeShare - model.sweepMs / roundMs),
    (positionsMs + SWEEPS_PER_HORIZON * model.sweepMs) / Math.max(1e-9, freeShare),
  );
}

/** What a cycle of one length would do for the playing streams, which are in order of deadline. */
export class Cycle {
  /** How long each of its sweeps lasts. */
  readonly sweepTimeMs: number;
  /** The margin, and the time by which a sweep of several rounds may pass a stream over. */
  readonly marginMs: number;
  /** The play time of a first read. The second may wait for a whole sweep, and must still leave the margin. */
  readonly firstReadMs: number;
  /** The share of the disk's time that the sweeps leave. */
  readonly usefulShare: number;
  /** Of each stream. */
  readonly laxitiesMs: number[] = [];
  laxityMs = Infinity;
  /** The laxity of a stream that started now, and of those whose deadlines come after its own. */
  laterLaxityMs = Infinity;

  constructor(
    readonly lengthMs: number,
    playing: readonly ReservedStream[],
    private readonly terms: RoundTerms,
    rules: Rules,
  ) {
    const { model, roundMs, nowMs } = terms;
    this.sweepTimeMs = roundMs * sweepRounds(lengthMs / roundMs);
    this.marginMs = (MARGIN_ROUNDS - 1) * roundMs + this.sweepTimeMs;
    this.firstReadMs = firstReadMs(rules) + 2 * (this.sweepTimeMs - roundMs);
    this.usefulShare = Math.max(0.1, 1 - model.sweepMs / this.sweepTimeMs);

    const newcomersDeadlineMs = nowMs + this.firstReadMs;
    let newcomersLaxityMs = this.firstReadMs - this.marginMs;
    let queuedMs = 0;
    for (const stream of playing) {
      queuedMs += this.costMs(stream);
      // Those at the front may have been passed over already.
      const doneAtMs = nowMs + queuedMs + Math.min(this.marginMs, MARGIN_ROUNDS * roundMs + queuedMs);
      const laxityMs = stream.deadlineMs - doneAtMs;
      this.laxitiesMs.push(laxityMs);
      if (laxityMs < this.laxityMs) this.laxityMs = laxityMs;
      if (stream.deadlineMs < newcomersDeadlineMs) newcomersLaxityMs = newcomersDeadlineMs - doneAtMs;
      else if (laxityMs < this.laterLaxityMs) this.laterLaxityMs = laxityMs;
    }
    this.laterLaxityMs = Math.min(this.laterLaxityMs, newcomersLaxityMs);
  }

  /** One read of the cycle, with its share of the sweeps. */
  costMs(stream: ReservedStream): number {
    const { model } = this.terms;
    const bytes = Math.min(stream.bytesPerMs * this.lengthMs, stream.limit - stream.frontier);
    return (model.positionMs + transferMs(model, bytes)) / this.usefulShare;
  }

  /** A first read of `firstMs` has been planned, after which its stream needs a place in the cycle. */
  noteStart(stream: ReservedStream, firstMs: number): void {
    this.laxityMs -= firstMs;
    this.laterLaxityMs -= firstMs + this.costMs(stream);
  }
}
