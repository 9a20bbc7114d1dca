import type { CacheSpace, CacheTitle } from '../../space.js';

/** Evicts a title's last segments until `bytes` are freed, within a range if one is given. Returns the bytes freed. */
export function evictTail(space: CacheSpace, title: CacheTitle, bytes: number, floor = 0, ceiling = Infinity): number {
  let freedBytes = 0;
  for (
    let end = title.held.endBefore(ceiling);
    freedBytes < bytes && end > floor;
    end = title.held.endBefore(ceiling)
  ) {
    const from = Math.floor((title.bytesIn(0, end) - (bytes - freedBytes)) / title.segmentBytes);
    freedBytes += space.evict(title, Math.max(floor, Math.min(from, end - 1)), end);
  }
  return freedBytes;
}

/** How far from `from` towards `to` a title can be filled with no more than `bytes` of segments that it lacks. */
export function reachOf(title: CacheTitle, from: number, to: number, bytes: number): number {
  let leftBytes = Math.max(0, bytes);
  for (let start = title.held.gapFrom(from); start < to;) {
    const end = Math.min(to, title.held.nextFrom(start));
    const gapBytes = title.bytesIn(start, end);
    if (gapBytes > leftBytes) return start + Math.floor(leftBytes / title.segmentBytes);
    leftBytes -= gapBytes;
    start = end < to ? title.held.gapFrom(end) : to;
  }
  return to;
}

/** Keeps as many of the segments as the free space takes, from the first on. Returns the end of those. */
export function keepWhatFits(space: CacheSpace, title: CacheTitle, from: number, to: number): number {
  const end = reachOf(title, from, to, space.freeBytes);
  if (end > from) space.keep(title, from, end);
  return end;
}
