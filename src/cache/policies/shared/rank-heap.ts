import type { Place, Victims } from './victims.js';

function goesBefore(a: Place, b: Place): boolean {
  return a.rank < b.rank || (a.rank === b.rank && a.turn < b.turn);
}

/**
 * The title of lowest `rank` goes first, and among equals the one that was `put` longest ago. Unlike a plain heap, it
 * can move or remove any title in logarithmic time.
 */
export class RankHeap<P extends Place> implements Victims<P> {
  bytes = 0;
  private readonly places: P[] = [];
  private turns = 0;

  first(): P | undefined {
    return this.places[0];
  }

  /** For going round them all, a few at a time: any whole number gives one, unless it is empty. */
  at(step: number): P | undefined {
    const { places } = this;
    return places.length > 0 ? places[step % places.length] : undefined;
  }

  put(place: P): void {
    if (!place.isEvictable) return this.remove(place);
    place.turn = this.turns++;
    if (place.slot < 0) place.slot = this.places.push(place) - 1;
    this.recount(place);
  }

  /** It also follows a change of `rank`. */
  recount(place: P): void {
    if (place.slot < 0 || !place.isEvictable) return this.remove(place);
    this.bytes += place.title.heldBytes - place.queuedBytes;
    place.queuedBytes = place.title.heldBytes;
    this.settle(place, place.slot);
  }

  remove(place: P): void {
    if (place.slot < 0) return;
    const last = this.places.pop()!;
    if (last !== place) this.settle(last, place.slot);
    this.bytes -= place.queuedBytes;
    place.queuedBytes = 0;
    place.slot = -1;
  }

  private settle(place: P, start: number): void {
    const { places } = this;
    let slot = start;
    while (slot > 0 && goesBefore(place, places[(slot - 1) >> 1]!)) slot = this.move((slot - 1) >> 1, slot);
    for (let child = 2 * slot + 1; slot >= start && child < places.length; child = 2 * slot + 1) {
      if (child + 1 < places.length && goesBefore(places[child + 1]!, places[child]!)) child++;
      if (!goesBefore(places[child]!, place)) break;
      slot = this.move(child, slot);
    }
    places[slot] = place;
    place.slot = slot;
  }

  /** Returns the slot that is now vacant. */
  private move(from: number, to: number): number {
    const place = this.places[from]!;
    this.places[to] = place;
    place.slot = to;
    return from;
  }
}
