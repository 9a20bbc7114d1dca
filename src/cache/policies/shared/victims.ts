import type { CacheTitle } from '../../space.js';

/** A title's place in one queue of victims. A policy extends it with what it remembers of the title. */
export class Place {
  /** What the title held when it was queued. Zero while it is not. */
  queuedBytes = 0;
  /** In a `RankHeap`, the lowest goes first. Call `put` after changing it. */
  rank = 0;
  slot = -1;
  turn = 0;
  older: this | undefined;
  newer: this | undefined;

  constructor(readonly title: CacheTitle) {}

  get isEvictable(): boolean {
    return this.title.pins === 0 && this.title.heldBytes > 0;
  }
}

/** The titles that can be evicted, in order. Pinned and empty ones are left out, so that nobody has to step over them. */
export interface Victims<P extends Place> {
  /** All that evicting could free. */
  readonly bytes: number;
  first(): P | undefined;
  /** Queues it or moves it, or takes it out if it is pinned or empty. */
  put(place: P): void;
  /** Notes that it holds more or less, and leaves it where it is unless it is empty. */
  recount(place: P): void;
  remove(place: P): void;
}
