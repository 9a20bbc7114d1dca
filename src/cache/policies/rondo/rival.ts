import type { CacheSpace, CacheTitle } from '../../space.js';

/** At this memory, the default does much as LRU does. */
const LOG_MEMORY_MIN = Math.log(0.3);
/** A lead or a lag of one cache's worth of hits changes the memory by this power of e. */
const GAIN = 20;
/** So that no one response decides, however large its title. */
const STEP_MAX = 0.2;
/** A long lead is saved up to this power of e, so that a run of bad luck forgets nothing. */
const CREDIT_MAX = 3;

/** The prefix of a title that LRU would hold. */
export class Shadow {
  end = 0;
  older: Shadow | undefined;
  newer: Shadow | undefined;

  constructor(readonly title: CacheTitle) {}
}

/**
 * An LRU cache of the same size, on paper. Where interest in titles dies quickly, as it does in news, recency tells more
 * than counts do, and LRU leads. The default then shortens its memory until it leads again.
 */
export class Rival {
  /** How long a viewer counts, in multiples of the cache fetched from the origin. */
  memory: number;
  private logMemory: number;
  private readonly logMemoryMax: number;
  /** Weighted by cost, since the default gives up cheap hits on purpose. */
  private leadBytes = 0;
  private highestCost = Number.MIN_VALUE;
  private heldBytes = 0;
  private oldest: Shadow | undefined;
  private newest: Shadow | undefined;

  constructor(
    private readonly space: CacheSpace,
    private readonly memoryMax: number,
  ) {
    this.memory = memoryMax;
    this.logMemory = Math.log(memoryMax);
    this.logMemoryMax = this.logMemory + CREDIT_MAX;
  }

  /** Call it before any of the segments are kept. What a viewer jumps to is scored for neither side. */
  pass(shadow: Shadow, from: number, to: number): void {
    if (from > shadow.end) return;
    const { title } = shadow;
    const missedBytes = title.bytesIn(shadow.end, to);
    this.highestCost = Math.max(this.highestCost, title.cost);
    this.leadBytes += (missedBytes - title.missingBytesIn(from, to)) * (title.cost / this.highestCost);
    this.heldBytes += missedBytes;
    shadow.end = Math.max(shadow.end, to);
    if (shadow === this.newest) return;
    this.unlink(shadow);
    shadow.older = this.newest;
    if (this.newest) this.newest.newer = shadow;
    else this.oldest = shadow;
    this.newest = shadow;
  }

  /** When a response has ended. */
  settle(): void {
    const { capacityBytes } = this.space;
    while (this.oldest && this.heldBytes > capacityBytes) this.drop(this.oldest);
    if (this.leadBytes === 0) return;
    const step = Math.max(-STEP_MAX, Math.min(STEP_MAX, (GAIN * this.leadBytes) / Math.max(1, capacityBytes)));
    this.leadBytes = 0;
    this.logMemory = Math.max(LOG_MEMORY_MIN, Math.min(this.logMemoryMax, this.logMemory + step));
    this.memory = Math.min(this.memoryMax, Math.exp(this.logMemory));
  }

  drop(shadow: Shadow): void {
    this.unlink(shadow);
    this.heldBytes -= shadow.title.bytesIn(0, shadow.end);
    shadow.end = 0;
  }

  private unlink(shadow: Shadow): void {
    const { older, newer } = shadow;
    if (older) older.newer = newer;
    else if (this.oldest === shadow) this.oldest = newer;
    if (newer) newer.older = older;
    else if (this.newest === shadow) this.newest = older;
    shadow.older = shadow.newer = undefined;
  }
}
