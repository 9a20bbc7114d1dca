import { MEMORY_HEADROOM } from '../admission/rules.js';
import type { PlanningScene } from './planner.js';
import { reclaim } from './reclaim.js';
import type { Round } from './round.js';
import { ReservedStream } from './reserved-stream.js';

const FIRST_READ_BYTES = 1 << 20;
/** The most of the pool that unreserved streams hold while no viewer waits for memory. */
const POOL_SHARE = 1 / 4;

/**
 * Gives unreserved streams what is left of a round, the one that has waited longest first. With `firstReadsMs`, it
 * plans only first reads, until they have taken that long.
 */
export function planUnreserved(
  scene: PlanningScene,
  round: Round,
  memoryIsShort: boolean,
  firstReadsMs?: number,
): void {
  const { pool, unreserved } = scene;
  const { nowMs } = round.terms;
  const waiting = unreserved.filter(
    (stream) => stream.wanting && !stream.isPaused(nowMs) && (stream.starting || firstReadsMs === undefined),
  );
  if (waiting.length === 0) return;
  waiting.sort((a, b) => a.visitedAtMs - b.visitedAtMs || a.startedAtMs - b.startedAtMs);

  const everyUnreserved = [...scene.allStreams].filter((stream) => !(stream instanceof ReservedStream));
  const keptBytes = (pool.totalBytes * MEMORY_HEADROOM) / 2;
  const allowedBytes = memoryIsShort ? keptBytes : pool.totalBytes * POOL_SHARE;
  let heldBytes = everyUnreserved.reduce((sum, stream) => sum + stream.heldBytes, 0);
  const roomBytes = () => Math.min(allowedBytes - heldBytes, pool.availableBytes - keptBytes / 2);
  const activeCount = everyUnreserved.filter((stream) => !stream.isPaused(nowMs)).length;
  const shareBytes = Math.min(round.roomBytes, allowedBytes / (2 * activeCount));
  if (roomBytes() < Math.max(pool.pageBytes, shareBytes)) heldBytes -= reclaim(scene.allStreams, keptBytes, nowMs);

  let spentMs = 0;
  for (const stream of waiting) {
    if (round.isFull || spentMs >= (firstReadsMs ?? Infinity)) break;
    // Reads grow with what the client has shown that it will take.
    const readBytes = Math.min(shareBytes, FIRST_READ_BYTES + 2 * (stream.position - stream.startOffset));
    if (!stream.starting && stream.frontier - stream.position > readBytes / 2) continue;
    const before = stream.heldBytes;
    spentMs += round.visit(stream, stream.frontier + readBytes, roomBytes());
    heldBytes += stream.heldBytes - before;
  }
}
