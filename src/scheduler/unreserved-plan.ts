import { MEMORY_HEADROOM } from '../admission/rules.js';
import type { PlanningScene } from './planner.js';
import { reclaim } from './reclaim.js';
import type { Round } from './round.js';
import type { Stream } from './stream.js';

const FIRST_READ_BYTES = 1 << 20;
/** The most of the pool that unreserved streams hold while no viewer waits for memory. */
const POOL_SHARE = 1 / 4;
/** A page that is lent to a socket comes back only with the connection. One that is silent for this long may be cut. */
const SILENCE_MS = 5000;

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
  const { pool, unreserved, allUnreserved } = scene;
  const { nowMs } = round.terms;
  const waiting = unreserved.filter(
    (stream) => stream.wanting && !stream.isPaused(nowMs) && (stream.starting || firstReadsMs === undefined),
  );
  if (waiting.length === 0 && !memoryIsShort) return;
  waiting.sort((a, b) => a.visitedAtMs - b.visitedAtMs || a.startedAtMs - b.startedAtMs);

  const keptBytes = (pool.totalBytes * MEMORY_HEADROOM) / 2;
  const allowedBytes = memoryIsShort ? keptBytes : pool.totalBytes * POOL_SHARE;
  let heldBytes = 0;
  let activeCount = 0;
  for (const stream of allUnreserved) {
    heldBytes += stream.heldBytes + stream.lentBytes;
    if (!stream.isPaused(nowMs)) activeCount++;
  }
  const roomBytes = () => Math.min(allowedBytes - heldBytes, pool.availableBytes - keptBytes / 2);
  const shareBytes = Math.min(round.roomBytes, allowedBytes / (2 * Math.max(1, activeCount)));
  const neededBytes = waiting.length > 0 ? Math.max(pool.pageBytes, shareBytes) : 0;
  if (heldBytes + neededBytes > allowedBytes)
    heldBytes -= reclaim(allUnreserved, heldBytes + neededBytes - allowedBytes, nowMs);
  if (heldBytes + pool.pageBytes > allowedBytes)
    dropSilent(allUnreserved, heldBytes + waiting.length * pool.pageBytes - allowedBytes, nowMs);
  if (waiting.length > 0 && roomBytes() < neededBytes) reclaim(scene.allStreams, keptBytes, nowMs);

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

function dropSilent(streams: Iterable<Stream>, bytes: number, nowMs: number): void {
  const silent = [...streams].filter(({ lentBytes, takenAtMs }) => lentBytes > 0 && nowMs - takenAtMs > SILENCE_MS);
  for (const stream of silent.sort((a, b) => a.takenAtMs - b.takenAtMs)) {
    if (bytes <= 0) return;
    bytes -= stream.lentBytes;
    stream.onDrop?.();
  }
}
