/**
 * Plans rounds in which one visit reads many blocks. Starts, jumps, deeper reads and unreserved reads are paid for out
 * of laxity alone (see cycle.ts): a crowd at the door waits, and those inside do not stall.
 */
import { firstReadMs, MEMORY_HEADROOM, sweepRounds } from '../admission/rules.js';
import { transferMs } from '../disk/model.js';
import { Batch } from './batch.js';
import { Cycle, leastCycleMs, MARGIN_ROUNDS } from './cycle.js';
import type { Planner, PlanningScene } from './planner.js';
import { reclaim } from './reclaim.js';
import type { ReservedStream } from './reserved-stream.js';
import { COMMAND_SHARE, type Round, type RoundTerms } from './round.js';
import { planUnreserved } from './unreserved-plan.js';

/** Reads aim at a longer cycle than the least that keeps up, so that laxity comes back once it is spent. */
const AIMED_STRETCH = 1.5;
/** Starts and jumps wait only when even this cycle has no laxity. */
const TIGHT_STRETCH = 1.1;
/** Streams with less laxity than this go before all others that play, which keeps some in hand for the next jump. */
const URGENT_ROUNDS = 2;
/** An urgent stream that has more lead than most still gets this share of a read. */
const EARLY_READ_SHARE_MIN = 0.7;
/** A newcomer leaves some laxity for jumps, but only for so long. */
const NEWCOMER_KEPT_ROUNDS = 0.5;
const NEWCOMER_PATIENCE_ROUNDS = 4;
/** A viewer's first jump in a while may use a little of the margin. */
const JUMP_KEPT_ROUNDS = -0.25;
/** A disk that stays behind still lets one start through this often. */
const START_EVERY_ROUNDS = 40;
/** Viewers with less lead than this many horizons go before unreserved reads. */
const DUE_HORIZONS = 2;
/** The share of a round in which small files and probes go before viewers who play. */
const FIRST_READS_SHARE = 1 / 8;
/** On a disk that is booked less than this, indexing takes turns with the reads that are not urgent. */
const INDEXING_LOAD_MAX = 0.5;
const INDEXING_TURN_ROUNDS = 2;
/** A read may be this many times what the viewer has taken, so that one who skips about wastes little. */
const GROWTH = 8;

export class WorkAheadPlanner implements Planner {
  newcomersLaxityMs = Infinity;
  private lastStartMs = -Infinity;
  private memoryIsShort = false;
  /** When the aimed cycle last had laxity. */
  private onAimAtMs = 0;
  // The rest describe the round that is being planned.
  private playing: ReservedStream[] = [];
  private starts: ReservedStream[] = [];
  private heldBytes = 0;
  private depthMs = 0;
  private shortestReadMs = 0;
  private aimed!: Cycle;
  private tight!: Cycle;
  /** The one whose laxity newcomers, small files and probes may spend. */
  private open!: Cycle;

  constructor(private readonly scene: PlanningScene) {}

  plan(round: Round): number {
    const { nowMs, roundMs } = round.terms;
    this.survey(round);
    const { playing, starts, aimed, tight } = this;

    starts.sort((a, b) => keptRounds(a, round.terms) - keptRounds(b, round.terms));
    const isEntitled = (stream: ReservedStream) => stream.mayHaveBegun || stream.credit.isLeft(nowMs);
    const entitled = starts.filter(isEntitled);
    const overdrawn = starts.filter((stream) => !isEntitled(stream));
    this.planStarts(round, entitled);
    this.newcomersLaxityMs = Math.min(this.open.laxityMs, this.open.laterLaxityMs);
    // Whoever starts may already have waited a whole round, and then for the last command of it.
    if (this.lastStartMs === nowMs) round.leftMs -= COMMAND_SHARE * roundMs;
    if (this.open.laxityMs > 0) planUnreserved(this.scene, round, this.memoryIsShort, FIRST_READS_SHARE * roundMs);
    const urgentCount = 1 + aimed.laxitiesMs.findLastIndex((laxityMs) => laxityMs < URGENT_ROUNDS * roundMs);
    if (urgentCount > 0) this.planUrgent(round, urgentCount);
    if (this.isIndexingTurn(round.terms)) return tight.laxityMs;

    const horizonMs = Math.max(aimed.lengthMs, this.scene.ledger.horizonRounds * roundMs);
    const dueByMs = nowMs + Math.min(this.depthMs, DUE_HORIZONS * horizonMs);
    let dueCount = urgentCount;
    while (dueCount < playing.length && playing[dueCount]!.deadlineMs <= dueByMs) dueCount++;
    this.memoryIsShort = !this.planDeep(round, urgentCount, dueCount);

    this.planStarts(round, overdrawn);
    planUnreserved(this.scene, round, this.memoryIsShort);
    if (!this.memoryIsShort) this.planDeep(round, dueCount, playing.length);
    return tight.laxityMs;
  }

  /** A title that is indexed only when its viewer comes costs two seeks, perhaps when the disk has none to spare. */
  private isIndexingTurn({ nowMs, roundMs, model }: RoundTerms): boolean {
    const { isIndexing, ledger, rules } = this.scene;
    // Many slow streams fill a disk with seeks, and need the time to build their leads.
    const isLight =
      ledger.load.meanBytesPerSecond < INDEXING_LOAD_MAX * model.bytesPerSecond &&
      this.shortestReadMs <= firstReadMs(rules);
    return isIndexing && isLight && Math.floor(nowMs / (INDEXING_TURN_ROUNDS * roundMs)) % 2 === 0;
  }

  private survey({ terms }: Round): void {
    const { reserved, rules, ledger } = this.scene;
    this.playing = [];
    this.starts = [];
    this.heldBytes = 0;
    let [bytesPerMs, playingBytesPerMs] = [0, 0];
    for (const stream of reserved) {
      this.heldBytes += stream.heldBytes;
      if (stream.paused || !stream.wanting) continue;
      (stream.starting ? this.starts : this.playing).push(stream);
      bytesPerMs += stream.bytesPerMs;
      if (!stream.starting) playingBytesPerMs += stream.bytesPerMs;
    }
    this.depthMs = ledger.depthRounds * terms.roundMs;
    const leastMs = leastCycleMs(this.playing.length + this.starts.length, bytesPerMs, terms, rules);
    const bounded = (lengthMs: number) => Math.min(this.depthMs, Math.max(firstReadMs(rules), lengthMs));
    this.shortestReadMs = bounded(leastCycleMs(this.playing.length, playingBytesPerMs, terms, rules));
    this.aimed = new Cycle(bounded(AIMED_STRETCH * leastMs), this.playing, terms, rules);
    if (this.aimed.laxityMs > 0) this.onAimAtMs = terms.nowMs;
    const tightMs = bounded(TIGHT_STRETCH * leastMs);
    this.tight = tightMs === this.aimed.lengthMs ? this.aimed : new Cycle(tightMs, this.playing, terms, rules);
    // Short reads leave a disk little time to catch up. If a burst does not pass, newcomers wait until it has.
    this.open = terms.nowMs - this.onAimAtMs < this.depthMs ? this.tight : this.aimed;
  }

  private planStarts(round: Round, starts: readonly ReservedStream[]): void {
    const { pool } = this.scene;
    const { nowMs, roundMs } = round.terms;
    const { aimed, tight } = this;
    for (const stream of starts) {
      const { laxityMs, laterLaxityMs } = stream.credit.isUsed ? tight : this.open;
      const waitedMs = nowMs - Math.max(stream.startedAtMs, this.lastStartMs);
      const isAffordable = Math.min(laxityMs, laterLaxityMs) > keptRounds(stream, round.terms) * roundMs;
      if (round.isFull) return;
      if (!isAffordable && waitedMs < START_EVERY_ROUNDS * roundMs) continue;
      const missingMs = aimed.firstReadMs - stream.playMsBetween(stream.startOffset, stream.frontier);
      const keptBytes = (pool.totalBytes * MEMORY_HEADROOM) / 4;
      const to = endOfRead(stream, missingMs);
      // With a part of its first read, a viewer would begin to play while it still waited at the door.
      if (round.visitCount > 0 && Math.min(to, stream.limit) - stream.frontier > round.roomBytes) return round.close();
      const costMs = this.planNow(round, stream, to, keptBytes);
      if (costMs === 0) continue;
      this.lastStartMs = nowMs;
      for (const cycle of new Set([aimed, tight])) cycle.noteStart(stream, costMs);
    }
  }

  private planUrgent(round: Round, count: number): void {
    const { playing, aimed } = this;
    const { nowMs, roundMs } = round.terms;
    const readMs = this.urgentReadMs(round, count);
    // Equal reads would keep a bunch of deadlines together for ever. Those who are served early get less, which spreads it.
    const meanDeadlineMs = playing.reduce((sum, { deadlineMs }) => sum + deadlineMs, 0) / playing.length;
    const evenAtMs = Math.max(meanDeadlineMs + readMs / 2, nowMs + readMs + aimed.marginMs + URGENT_ROUNDS * roundMs);
    const endOf = (stream: ReservedStream) =>
      endOfRead(stream, Math.max(EARLY_READ_SHARE_MIN * readMs, Math.min(readMs, evenAtMs - stream.deadlineMs)));
    const batch = new Batch(round, aimed.sweepTimeMs);
    for (let i = 0; i < count && !batch.isFull; i++) {
      batch.add(playing[i]!, endOf(playing[i]!));
      // Nobody later may go before one who cannot wait for another round.
      if (playing[i]!.deadlineMs - nowMs - batch.costMs < (MARGIN_ROUNDS + 1) * roundMs) break;
    }
    if (batch.outlastsRound) {
      batch.serve(({ stream, to }) => {
        this.planNow(round, stream, to, 0);
        return true;
      });
      if (round.isFull) return;
    }
    for (let i = 0; i < count && !round.isFull; i++) this.planNow(round, playing[i]!, endOf(playing[i]!), 0);
  }

  /** Where a whole cycle's read for each would make someone late, they all get less. */
  private urgentReadMs({ terms: { model, nowMs } }: Round, count: number): number {
    const { aimed, tight } = this;
    let readMs = aimed.lengthMs;
    let bytesPerMs = 0;
    for (let i = 0; i < count; i++) {
      const stream = this.playing[i]!;
      bytesPerMs += stream.bytesPerMs;
      const transferTimeMs =
        (stream.deadlineMs - nowMs - tight.marginMs) * tight.usefulShare - (i + 1) * model.positionMs;
      readMs = Math.min(readMs, transferTimeMs / transferMs(model, bytesPerMs + 1));
    }
    return Math.max(this.shortestReadMs, readMs);
  }

  /** A read that cannot wait for memory takes it from those who can. */
  private planNow(round: Round, stream: ReservedStream, wantedTo: number, keptBytes: number): number {
    const { pool, ledger, allStreams } = this.scene;
    const { nowMs, roundMs } = round.terms;
    // A header may be of any length, and its client may never take it.
    const to = Math.min(wantedTo, stream.position + ledger.allowanceBytes / (stream.starting ? 4 : 1));
    if (to <= stream.frontier) return 0;
    const neededBytes = Math.min(round.roomBytes, Math.min(to, stream.limit) - stream.frontier) + 2 * pool.pageBytes;
    const lackingBytes = neededBytes + keptBytes - pool.availableBytes;
    if (lackingBytes > 0) {
      const { lengthMs, marginMs } = this.aimed;
      reclaim(allStreams, lackingBytes, nowMs, nowMs + lengthMs + marginMs + URGENT_ROUNDS * roundMs);
    }
    return this.visit(round, stream, to, pool.availableBytes - keptBytes);
  }

  /** Refills the playing streams from `first` up to `end` that have room. Returns false if memory ran out first. */
  private planDeep(round: Round, first: number, end: number): boolean {
    if (round.isFull) return true;
    const { pool, ledger, rules, reserved } = this.scene;
    const { nowMs, roundMs } = round.terms;
    const batch = new Batch(round, roundMs * sweepRounds(ledger.depthRounds));
    for (let i = first; i < end && !batch.isFull; i++) {
      const stream = this.playing[i]!;
      // A cheap test first: most streams hold far too much to be read.
      if (stream.frontier - stream.position > stream.playhead.meanBytesPerMs * this.depthMs) continue;
      const grownMs = firstReadMs(rules) + GROWTH * stream.playMsBetween(stream.startOffset, stream.position);
      const playMs = Math.min(this.depthMs, Math.max(this.aimed.lengthMs, grownMs));
      const to = Math.min(stream.offsetAfter(playMs), stream.frontier + ledger.allowanceBytes / 4);
      if (stream.frontier - stream.position <= (to - stream.frontier) / 2) batch.add(stream, to);
    }

    const headroomBytes = pool.totalBytes * MEMORY_HEADROOM;
    const roomBytes = () => Math.min(ledger.allowanceBytes - this.heldBytes, pool.availableBytes - headroomBytes);
    return batch.serve(({ stream, to, bytes }) => {
      if (bytes > roomBytes()) this.heldBytes -= reclaim(reserved, bytes - roomBytes(), nowMs);
      // Waiting for memory is better than a short read.
      if (bytes > roomBytes()) return false;
      this.visit(round, stream, to, roomBytes() + 2 * pool.pageBytes);
      return true;
    });
  }

  private visit(round: Round, stream: ReservedStream, to: number, memoryBytes: number): number {
    const before = stream.heldBytes;
    const costMs = round.visit(stream, to, Math.min(memoryBytes, this.scene.pool.availableBytes));
    this.heldBytes += stream.heldBytes - before;
    return costMs;
  }
}

/** The laxity that a start must leave. A viewer who seldom jumps goes first, then newcomers, then those who often do. */
function keptRounds({ credit, startedAtMs, mayHaveBegun }: ReservedStream, { nowMs, roundMs }: RoundTerms): number {
  if (mayHaveBegun) return -Number.MAX_SAFE_INTEGER;
  if (!credit.isUsed) return nowMs - startedAtMs < NEWCOMER_PATIENCE_ROUNDS * roundMs ? NEWCOMER_KEPT_ROUNDS : 0;
  return JUMP_KEPT_ROUNDS + (URGENT_ROUNDS - JUMP_KEPT_ROUNDS) * Math.min(1, 2 * credit.shareSpent(nowMs));
}

function endOfRead(stream: ReservedStream, playMs: number): number {
  return playMs > 0 ? stream.offsetAfter(playMs) : stream.frontier + 1;
}
