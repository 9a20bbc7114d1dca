import type { Place, Victims } from './victims.js';

/** The title that was `put` longest ago goes first. Every step takes constant time. */
export class RecencyList<P extends Place> implements Victims<P> {
  bytes = 0;
  private oldest: P | undefined;
  private newest: P | undefined;

  first(): P | undefined {
    return this.oldest;
  }

  put(place: P): void {
    this.remove(place);
    if (!place.isEvictable) return;
    this.bytes += place.queuedBytes = place.title.heldBytes;
    place.older = this.newest;
    if (this.newest) this.newest.newer = place;
    else this.oldest = place;
    this.newest = place;
  }

  recount(place: P): void {
    if (place.queuedBytes === 0 || !place.isEvictable) return this.remove(place);
    this.bytes += place.title.heldBytes - place.queuedBytes;
    place.queuedBytes = place.title.heldBytes;
  }

  remove(place: P): void {
    if (place.queuedBytes === 0) return;
    const { older, newer } = place;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    this.bytes -= place.queuedBytes;
    place.queuedBytes = 0;
    place.older = place.newer = undefined;
  }
}
