import type { Stream } from './stream.js';

/**
 * Takes about `bytes` of buffers back from paused clients and then, if `afterMs` is given, from those whose deadlines
 * are later than that, latest first. The bytes stay in memory until something else needs their pages.
 */
export function reclaim(streams: Iterable<Stream>, bytes: number, nowMs: number, afterMs = Infinity): number {
  let freedBytes = 0;
  const cut = (stream: Stream, offset: number) => {
    const before = stream.heldBytes;
    stream.trim(Math.max(offset, stream.frontier - 2 * (bytes - freedBytes)));
    freedBytes += before - stream.heldBytes;
  };
  const playing: Stream[] = [];
  for (const stream of streams) {
    if (freedBytes >= bytes) return freedBytes;
    if (stream.isPaused(nowMs)) {
      stream.shelved = true;
      cut(stream, stream.leastFrontier());
    } else if (!stream.starting && stream.deadline() > afterMs) {
      playing.push(stream);
    }
  }
  playing.sort((a, b) => b.deadline() - a.deadline() || 0);
  for (const stream of playing) {
    if (freedBytes >= bytes) break;
    cut(stream, stream.frontierFor(afterMs));
  }
  return freedBytes;
}
