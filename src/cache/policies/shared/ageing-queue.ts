// Several papers rank titles by a weight divided by an age, so the order changes as time passes, with no request at all.
// This is a kinetic tournament: each match notes until when its result must hold, and
// only those that have run out, or lie above a change, are played again. The order is exact.
import { Place, type Victims } from './victims.js';

/** The lowest `tier` goes first, then the lowest worth, then the lowest `rank`, then the one queued longest ago. */
export abstract class AgeingPlace extends Place {
  tier = 0;
  weight = 1;
  sinceMs = 0;
  /** Its age counts as at least this, which must be above zero. */
  leastAgeMs = 1;

  /** Brings the figures above up to date. They must not change in any other way while it is queued. */
  abstract weigh(): void;

  worthAt(nowMs: number): number {
    return this.weight / this.ageAt(nowMs);
  }

  ageAt(nowMs: number): number {
    return Math.max(this.leastAgeMs, nowMs - this.sinceMs);
  }

  goesBefore(other: AgeingPlace, nowMs: number): boolean {
    const order = this.tier - other.tier || this.worthAt(nowMs) - other.worthAt(nowMs) || this.rank - other.rank;
    return order === 0 ? this.turn < other.turn : order < 0;
  }
}

export interface AgeingVictims<P extends AgeingPlace> extends Victims<P> {
  /** The time at which `first` is chosen. */
  nowMs: number;
}

const STALE = -Infinity;

export class AgeingQueue<P extends AgeingPlace> implements AgeingVictims<P> {
  bytes = 0;
  nowMs = 0;
  /** Node 1 is the final, the matches below node n are 2n and 2n + 1, and slot s is node `width + s`. */
  private winners = new Array<P | undefined>(4).fill(undefined);
  private validUntilMs = new Float64Array(2).fill(STALE);
  private width = 2;
  private count = 0;
  private turns = 0;
  private playedMs = -Infinity;

  first(): P | undefined {
    // The system's clock can be set back, and results hold only forwards.
    if (this.nowMs < this.playedMs) this.validUntilMs.fill(STALE);
    this.playedMs = this.nowMs;
    this.play(1);
    return this.winners[1];
  }

  /** Shows the victims in order, for as long as `wantsMore` says so. */
  preview(wantsMore: (place: P) => boolean): void {
    const shown: P[] = [];
    for (let place = this.first(); place && wantsMore(place); place = this.first()) {
      shown.push(place);
      this.seat(place.slot, undefined);
    }
    for (const place of shown) this.seat(place.slot, place);
  }

  put(place: P): void {
    if (!place.isEvictable) return this.remove(place);
    place.turn = this.turns++;
    if (place.slot < 0) {
      if (this.count === this.width) this.widen();
      place.slot = this.count++;
    }
    this.recount(place);
  }

  recount(place: P): void {
    if (place.slot < 0 || !place.isEvictable) return this.remove(place);
    this.bytes += place.title.heldBytes - place.queuedBytes;
    place.queuedBytes = place.title.heldBytes;
    place.weigh();
    this.seat(place.slot, place);
  }

  remove(place: P): void {
    if (place.slot < 0) return;
    const last = this.winners[this.width + --this.count]!;
    this.seat(place.slot, last);
    this.seat(this.count, undefined);
    last.slot = place.slot;
    this.bytes -= place.queuedBytes;
    place.queuedBytes = 0;
    place.slot = -1;
  }

  private seat(slot: number, place: P | undefined): void {
    const { validUntilMs, width } = this;
    this.winners[width + slot] = place;
    for (let node = (width + slot) >> 1; node > 0 && validUntilMs[node] !== STALE; node >>= 1) {
      validUntilMs[node] = STALE;
    }
  }

  private widen(): void {
    const places = this.winners.slice(this.width);
    this.width *= 2;
    this.winners = Array.from({ length: 2 * this.width }, (_, node) => places[node - this.width]);
    this.validUntilMs = new Float64Array(this.width).fill(STALE);
  }

  /** Returns the time until which the node's winner stands. */
  private play(node: number): number {
    const { winners, validUntilMs, nowMs } = this;
    if (node >= this.width) return Infinity;
    if (validUntilMs[node]! >= nowMs) return validUntilMs[node]!;
    let untilMs = Math.min(this.play(2 * node), this.play(2 * node + 1));
    const left = winners[2 * node];
    const right = winners[2 * node + 1];
    if (left && right) {
      const isLeft = left.goesBefore(right, nowMs);
      winners[node] = isLeft ? left : right;
      untilMs = Math.min(untilMs, isLeft ? leadEndMs(left, right, nowMs) : leadEndMs(right, left, nowMs));
    } else winners[node] = left ?? right;
    return (validUntilMs[node] = untilMs);
  }
}

/** A time up to which the winner surely goes first: just before the two worths meet, or when one of them starts to fall. */
function leadEndMs(winner: AgeingPlace, loser: AgeingPlace, nowMs: number): number {
  if (winner.tier !== loser.tier) return Infinity;
  const winnerFallsMs = winner.sinceMs + winner.leastAgeMs;
  const loserFallsMs = loser.sinceMs + loser.leastAgeMs;
  const lead = loser.weight * winner.ageAt(nowMs) - winner.weight * loser.ageAt(nowMs);
  const gainPerMs = (winnerFallsMs > nowMs ? 0 : loser.weight) - (loserFallsMs > nowMs ? 0 : winner.weight);
  const meetMs = gainPerMs < 0 ? Math.max(nowMs, nowMs - lead / gainPerMs - 1) : Infinity;
  return Math.min(
    meetMs,
    winnerFallsMs > nowMs ? winnerFallsMs : Infinity,
    loserFallsMs > nowMs ? loserFallsMs : Infinity,
  );
}
