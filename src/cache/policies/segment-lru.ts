// LRU by segment, which is what nginx does with `slice` and `proxy_cache`: every segment that is sent is kept, and the
// one that was sent longest ago leaves. It departs from nginx in two ways. A title that is being played loses nothing.
// And the segments of one response share the time at which it ended, and leave first to last, so that memory grows
// with the number of responses and not of segments.
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheTitle } from '../space.js';
import { RecencyPolicy } from './shared/recency-policy.js';
import { Place } from './shared/victims.js';

/** Segments that were last sent together. Some may not be held. */
interface Stretch {
  from: number;
  to: number;
  readonly atMs: number;
  older: Stretch | undefined;
  newer: Stretch | undefined;
}

/** A title's stretches, which never overlap, both by position and by age. */
class Stretches extends Place {
  oldest: Stretch | undefined;
  private newest: Stretch | undefined;
  private readonly byPosition: Stretch[] = [];

  stamp(from: number, to: number, atMs: number): void {
    if (to <= from) return;
    this.clear(from, to);
    this.insert(from, to, atMs, this.newest);
  }

  clear(from: number, to: number): void {
    const { byPosition } = this;
    let first = this.indexAfter(from);
    const head = byPosition[first];
    if (head && head.from < from) {
      const end = head.to;
      head.to = from;
      if (end > to) this.insert(to, end, head.atMs, head);
      first++;
    }
    let last = first;
    while (last < byPosition.length && byPosition[last]!.to <= to) this.unlink(byPosition[last++]!);
    const tail = byPosition[last];
    if (tail && tail.from < to) tail.from = to;
    if (last > first) byPosition.splice(first, last - first);
    this.rank = this.oldest?.atMs ?? 0;
  }

  private insert(from: number, to: number, atMs: number, older: Stretch | undefined): void {
    const stretch: Stretch = { from, to, atMs, older, newer: older?.newer };
    if (older) older.newer = stretch;
    else this.oldest = stretch;
    if (stretch.newer) stretch.newer.older = stretch;
    else this.newest = stretch;
    this.byPosition.splice(this.indexAfter(from), 0, stretch);
    this.rank = this.oldest!.atMs;
  }

  private unlink({ older, newer }: Stretch): void {
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
  }

  /** Of the first stretch that ends after a position. */
  private indexAfter(position: number): number {
    let low = 0;
    for (let high = this.byPosition.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.byPosition[middle]!.to <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

class SegmentLru extends RecencyPolicy<Stretches> {
  protected newPlace(title: CacheTitle): Stretches {
    return new Stretches(title);
  }

  pass({ title }: Visit, from: number, to: number): void {
    // A title's last segment is short, and may fit where the one before did not.
    if (this.admit(title, from, to) < to - 1) this.admit(title, to - 1, to);
  }

  protected override touch(place: Stretches, { title, from, to, nowMs }: Visit): void {
    if (title.heldBytes > 0) place.stamp(from, to, nowMs);
  }

  protected override recall(place: Stretches, nowMs: number, memo: readonly number[] | undefined): void {
    super.recall(place, nowMs, memo);
    place.stamp(0, place.title.segments, place.rank);
  }

  protected override trim(victim: Stretches, bytes: number): void {
    const { title } = victim;
    const { from, to } = victim.oldest!;
    const end = Math.min(to, title.held.nextFrom(from) + Math.ceil(bytes / title.segmentBytes));
    this.space.evict(title, from, end);
    victim.clear(from, end);
  }
}

export const segmentLru: PolicyEntry = {
  summary: "keeps every segment, and evicts the least recently used, as nginx's slice module does",
  parameters: {},
  create: (space) => new SegmentLru(space),
};
