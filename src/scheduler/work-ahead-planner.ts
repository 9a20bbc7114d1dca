/**
 * Plans rounds in which one visit reads many blocks.
 *
 * With N streams that use a share u of the disk for transfers, visiting each once in a cycle of
 * C = N * position / (1 - u) keeps up with them all. So if every stream, in order of deadline, can be given one read of
 * C in time, then it can for ever after. The time to spare in that order is the laxity. Starts, jumps, deeper reads and
 * unreserved reads are paid for out of laxity alone: a crowd at the door waits, and those inside do not stall.
 */
import { firstReadMs, MEMORY_HEADROOM } from '../admission/rules.js';
import { transferMs, type DiskModel } from '../disk/model.js';
import type { Planner, PlanningScene } from './planner.js';
import { reclaim } from './reclaim.js';
import type { ReservedStream } from './reserved-stream.js';
import { COMMAND_SHARE, type Round, type RoundTerms } from './round.js';
import { planUnreserved } from './unreserved-plan.js';

/** The cycle is longer than the least that keeps up, so that laxity comes back once it is spent. */
const CYCLE_STRETCH = 1.5;
/** A read may come last in its round, and its bytes get one more round to reach the viewer. */
const MARGIN_ROUNDS = 2;
/** Streams with less laxity than this go before all others that play, which keeps some in hand for the next jump. */
const URGENT_ROUNDS = 2;
/** A newcomer leaves some laxity for jumps, but only for so long. */
const NEWCOMER_KEPT_ROUNDS = 0.5;
const NEWCOMER_PATIENCE_ROUNDS = 4;
/** A viewer's first jump in a while may use a little of the margin. */
const JUMP_KEPT_ROUNDS = -0.25;
/** A disk that stays behind still lets one start through this often. */
const START_EVERY_ROUNDS = 40;
/** Viewers with less lead than this many horizons go before unreserved reads. */
const DUE_HORIZONS = 2;
/** The share of a round in which small files and probes go before viewers who are not urgent. */
const FIRST_READS_SHARE = 1 / 8;

export class WorkAheadPlanner implements Planner {
  private lastStartMs = -Infinity;
  private memoryIsShort = false;
  // The rest describe the round that is being planned.
  private playing: ReservedStream[] = [];
  private starts: ReservedStream[] = [];
  private heldBytes = 0;
  private cycleMs = 0;
  private shortestReadMs = 0;
  private depthMs = 0;
  private laxityMs = 0;
  /** The laxity of a stream that started now, and of those whose deadlines come after its own. */
  private laterLaxityMs = 0;
  private urgentCount = 0;

  constructor(private readonly scene: PlanningScene) {}

  plan(round: Round): number {
    const { nowMs, roundMs } = round.terms;
    this.survey(round);
    this.findLaxity(round);
    const { playing, starts, urgentCount } = this;

    starts.sort((a, b) => keptRounds(a, round.terms) - keptRounds(b, round.terms));
    const entitled = starts.filter(({ credit }) => credit.isLeft(nowMs));
    const overdrawn = starts.filter(({ credit }) => !credit.isLeft(nowMs));
    this.planStarts(round, entitled);
    // Whoever starts may already have waited a whole round, and then for the last command of it.
    if (this.lastStartMs === nowMs) round.leftMs -= COMMAND_SHARE * roundMs;
    const readMs = this.urgentReadMs(round);
    for (let i = 0; i < urgentCount && !round.isFull; i++) this.planNow(round, playing[i]!, readMs, 0);
    if (this.laxityMs > 0) planUnreserved(this.scene, round, this.memoryIsShort, FIRST_READS_SHARE * roundMs);

    const horizonMs = Math.max(this.cycleMs, this.scene.ledger.horizonRounds * roundMs);
    const dueByMs = nowMs + Math.min(this.depthMs, DUE_HORIZONS * horizonMs);
    let dueCount = urgentCount;
    while (dueCount < playing.length && playing[dueCount]!.deadlineMs <= dueByMs) dueCount++;
    this.memoryIsShort = !this.planDeep(round, urgentCount, dueCount);

    this.planStarts(round, overdrawn);
    planUnreserved(this.scene, round, this.memoryIsShort);
    if (!this.memoryIsShort) this.planDeep(round, dueCount, playing.length);
    return this.laxityMs;
  }

  private survey({ terms: { model, roundMs } }: Round): void {
    const { reserved, rules, ledger } = this.scene;
    this.playing = [];
    this.starts = [];
    this.heldBytes = 0;
    let bytesPerMs = 0;
    for (const stream of reserved) {
      this.heldBytes += stream.heldBytes;
      if (stream.paused || !stream.wanting) continue;
      (stream.starting ? this.starts : this.playing).push(stream);
      bytesPerMs += stream.bytesPerMs;
    }
    const spareShare = Math.max(1e-9, 1 - model.sweepMs / roundMs - transferMs(model, bytesPerMs) - rules.jobShare);
    const leastCycleMs = ((this.playing.length + this.starts.length) * model.positionMs) / spareShare;
    this.depthMs = ledger.depthRounds * roundMs;
    this.cycleMs = Math.min(this.depthMs, Math.max(firstReadMs(rules), CYCLE_STRETCH * leastCycleMs));
    this.shortestReadMs = Math.min(this.cycleMs, Math.max(firstReadMs(rules), leastCycleMs));
  }

  /** Where a whole cycle's read for each would make someone late, they all get less. */
  private urgentReadMs({ terms: { model, roundMs, nowMs } }: Round): number {
    const usefulShare = 1 - model.sweepMs / roundMs;
    let readMs = this.cycleMs;
    let bytesPerMs = 0;
    for (let i = 0; i < this.urgentCount; i++) {
      const stream = this.playing[i]!;
      bytesPerMs += stream.bytesPerMs;
      const transferTimeMs =
        (stream.deadlineMs - nowMs - MARGIN_ROUNDS * roundMs) * usefulShare - (i + 1) * model.positionMs;
      readMs = Math.min(readMs, transferTimeMs / transferMs(model, bytesPerMs + 1));
    }
    return Math.max(this.shortestReadMs, readMs);
  }

  private findLaxity({ terms: { model, roundMs, nowMs } }: Round): void {
    const newcomersDeadlineMs = nowMs + firstReadMs(this.scene.rules);
    let doneAtMs = nowMs + MARGIN_ROUNDS * roundMs;
    let newcomersLaxityMs = newcomersDeadlineMs - doneAtMs;
    this.laxityMs = this.laterLaxityMs = Infinity;
    this.urgentCount = 0;
    for (let i = 0; i < this.playing.length; i++) {
      const stream = this.playing[i]!;
      doneAtMs += this.cycleCostMs(stream, model, roundMs);
      const laxityMs = stream.deadlineMs - doneAtMs;
      if (laxityMs < this.laxityMs) this.laxityMs = laxityMs;
      if (laxityMs < URGENT_ROUNDS * roundMs) this.urgentCount = i + 1;
      if (stream.deadlineMs < newcomersDeadlineMs) newcomersLaxityMs = newcomersDeadlineMs - doneAtMs;
      else if (laxityMs < this.laterLaxityMs) this.laterLaxityMs = laxityMs;
    }
    this.laterLaxityMs = Math.min(this.laterLaxityMs, newcomersLaxityMs);
  }

  /** One read of the cycle, with its share of the sweeps. */
  private cycleCostMs(stream: ReservedStream, model: DiskModel, roundMs: number): number {
    const bytes = Math.min(stream.bytesPerMs * this.cycleMs, stream.limit - stream.frontier);
    return (model.positionMs + transferMs(model, bytes)) / Math.max(0.1, 1 - model.sweepMs / roundMs);
  }

  private planStarts(round: Round, starts: readonly ReservedStream[]): void {
    const { rules, pool } = this.scene;
    const { nowMs, roundMs, model } = round.terms;
    for (const stream of starts) {
      const waitedMs = nowMs - Math.max(stream.startedAtMs, this.lastStartMs);
      const isAffordable = Math.min(this.laxityMs, this.laterLaxityMs) > keptRounds(stream, round.terms) * roundMs;
      if (round.isFull) return;
      if (!isAffordable && waitedMs < START_EVERY_ROUNDS * roundMs) continue;
      const missingMs = firstReadMs(rules) - stream.playMsBetween(stream.startOffset, stream.frontier);
      const keptBytes = (pool.totalBytes * MEMORY_HEADROOM) / 4;
      const costMs = this.planNow(round, stream, missingMs, keptBytes);
      if (costMs === 0) continue;
      this.lastStartMs = nowMs;
      this.laxityMs -= costMs;
      this.laterLaxityMs -= costMs + this.cycleCostMs(stream, model, roundMs);
    }
  }

  /** A read that cannot wait for memory takes it from those who can. */
  private planNow(round: Round, stream: ReservedStream, playMs: number, keptBytes: number): number {
    const { pool, ledger, allStreams } = this.scene;
    const { nowMs, roundMs } = round.terms;
    const wantedTo = playMs > 0 ? stream.offsetAfter(playMs) : stream.frontier + 1;
    // A header may be of any length, and its client may never take it.
    const to = Math.min(wantedTo, stream.position + ledger.allowanceBytes / (stream.starting ? 4 : 1));
    if (to <= stream.frontier) return 0;
    const neededBytes = Math.min(round.roomBytes, Math.min(to, stream.limit) - stream.frontier) + 2 * pool.pageBytes;
    const lackingBytes = neededBytes + keptBytes - pool.availableBytes;
    if (lackingBytes > 0) {
      reclaim(allStreams, lackingBytes, nowMs, nowMs + this.cycleMs + (MARGIN_ROUNDS + URGENT_ROUNDS) * roundMs);
    }
    return this.visit(round, stream, to, pool.availableBytes - keptBytes);
  }

  /** Refills the playing streams from `first` up to `end` that have room. Returns false if memory ran out first. */
  private planDeep(round: Round, first: number, end: number): boolean {
    const { pool, ledger, rules, reserved } = this.scene;
    const headroomBytes = pool.totalBytes * MEMORY_HEADROOM;
    const roomBytes = () => Math.min(ledger.allowanceBytes - this.heldBytes, pool.availableBytes - headroomBytes);
    const wholeRoundBytes =
      ((round.terms.roundMs - round.terms.model.sweepMs) * round.terms.model.bytesPerSecond) / 1000;
    for (let i = first; i < end && !round.isFull; i++) {
      const stream = this.playing[i]!;
      // A cheap test first: most streams hold far too much to be read.
      if (stream.frontier - stream.position > stream.playhead.meanBytesPerMs * this.depthMs) continue;
      // Reads grow with what the viewer has taken, so that one who skips about wastes little.
      const grownMs = firstReadMs(rules) + 2 * stream.playMsBetween(stream.startOffset, stream.position);
      const playMs = Math.min(this.depthMs, Math.max(this.cycleMs, grownMs));
      const to = Math.min(stream.offsetAfter(playMs), stream.frontier + ledger.allowanceBytes / 4);
      if (stream.frontier - stream.position > (to - stream.frontier) / 2) continue;

      const bytes = Math.min(Math.min(to, stream.limit) - stream.frontier, wholeRoundBytes);
      if (bytes > roomBytes()) this.heldBytes -= reclaim(reserved, bytes - roomBytes(), round.terms.nowMs);
      // Waiting for memory, or for the next round, is better than a short read, which pays a whole positioning.
      if (bytes > roomBytes()) return false;
      if (bytes / 2 > round.roomBytes) {
        round.leftMs = 0;
        break;
      }
      this.visit(round, stream, to, roomBytes() + 2 * pool.pageBytes);
    }
    return true;
  }

  private visit(round: Round, stream: ReservedStream, to: number, memoryBytes: number): number {
    const before = stream.heldBytes;
    const costMs = round.visit(stream, to, Math.min(memoryBytes, this.scene.pool.availableBytes));
    this.heldBytes += stream.heldBytes - before;
    return costMs;
  }
}

/** The laxity that a start must leave. A viewer who seldom jumps goes first, then newcomers, then those who often do. */
function keptRounds({ credit, startedAtMs }: ReservedStream, { nowMs, roundMs }: RoundTerms): number {
  if (!credit.isUsed) return nowMs - startedAtMs < NEWCOMER_PATIENCE_ROUNDS * roundMs ? NEWCOMER_KEPT_ROUNDS : 0;
  return JUMP_KEPT_ROUNDS + (URGENT_ROUNDS - JUMP_KEPT_ROUNDS) * Math.min(1, 2 * credit.shareSpent(nowMs));
}
