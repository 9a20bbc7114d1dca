import { MEMORY_HEADROOM } from '../admission/rules.js';
import type { Planner, PlanningScene } from './planner.js';
import type { ReservedStream } from './reserved-stream.js';
import type { Round } from './round.js';
import { planUnreserved } from './unreserved-plan.js';

/** A client may leave this many blocks untaken before its stream waits for it. */
const BLOCKS_HELD_MAX = 2.5;

/** The scheduler of Reisslein, Hartanto and Ross (section 3.1): every round, one block of every stream. */
export class BlockPlanner implements Planner {
  constructor(private readonly scene: PlanningScene) {}

  plan(round: Round): number {
    const { reserved, pool, rules } = this.scene;
    const { nowMs } = round.terms;
    for (const stream of reserved) {
      if (stream.starting || !hasBlocks(stream)) continue;
      const { playhead } = stream;
      if (stream.blockEndMs - playhead.timeOf(stream.position) < BLOCKS_HELD_MAX * rules.roundMs) {
        stream.blockEndMs += rules.roundMs;
      }
      const blockEnd = playhead.offsetAt(stream.blockEndMs);
      if (blockEnd > stream.frontier) round.visit(stream, blockEnd, pool.availableBytes);
    }
    const starts = reserved.filter((stream) => stream.starting && hasBlocks(stream));
    for (const withCredit of [true, false]) {
      for (const stream of starts.filter(({ starting, credit }) => starting && credit.isLeft(nowMs) === withCredit)) {
        stream.blockEndMs = stream.playhead.timeOf(stream.startOffset) + rules.roundMs;
        round.visit(stream, stream.playhead.offsetAt(stream.blockEndMs), pool.availableBytes);
      }
    }
    // What follows the last frame belongs to no block. It may be an index, without which the player cannot begin.
    for (const stream of reserved.filter((each) => each.wanting && !hasBlocks(each))) {
      const roomBytes = pool.availableBytes / 8;
      if (stream.heldBytes < roomBytes) round.visit(stream, stream.limit, roomBytes);
    }
    planUnreserved(this.scene, round, pool.availableBytes < pool.totalBytes * MEMORY_HEADROOM);
    return round.leftMs;
  }
}

function hasBlocks({ wanting, playhead, frontier }: ReservedStream): boolean {
  return wanting && !playhead.isPastEnd(frontier);
}
