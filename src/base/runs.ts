import { countUpTo } from './sorted.js';

/** A set of whole numbers, kept as sorted runs. A title's segments nearly always make one run, or a few. */
export class Runs {
  /** The start and the end of each run, in turn. No two touch. */
  private bounds: number[] = [];
  size = 0;

  /** The end of the last run. */
  get end(): number {
    const { bounds } = this;
    return bounds.length > 0 ? bounds[bounds.length - 1]! : 0;
  }

  /** What `end` would be if the set were cut off at `to`. */
  endBefore(to: number): number {
    const index = this.countUpTo(to - 1);
    if (index === 0) return 0;
    return index % 2 === 1 ? to : this.bounds[index - 1]!;
  }

  has(at: number): boolean {
    return this.countUpTo(at) % 2 === 1;
  }

  /** The first number from `from` on that is not in the set. */
  gapFrom(from: number): number {
    const index = this.countUpTo(from);
    return index % 2 === 1 ? this.bounds[index]! : from;
  }

  /** The first number from `from` on that is in the set, or Infinity. */
  nextFrom(from: number): number {
    const index = this.countUpTo(from);
    return index % 2 === 1 ? from : (this.bounds[index] ?? Infinity);
  }

  countIn(from: number, to: number): number {
    if (to <= from) return 0;
    const { bounds } = this;
    let count = 0;
    for (let index = this.countUpTo(from) & ~1; index < bounds.length && bounds[index]! < to; index += 2) {
      count += Math.min(to, bounds[index + 1]!) - Math.max(from, bounds[index]!);
    }
    return count;
  }

  add(from: number, to: number): void {
    if (to <= from) return;
    this.size += to - from - this.countIn(from, to);
    this.redraw(from, to, 0);
  }

  remove(from: number, to: number): void {
    if (to <= from) return;
    this.size -= this.countIn(from, to);
    this.redraw(from, to, 1);
  }

  /** The runs, cut to a range. It is a copy, so the set may change meanwhile. */
  list(from = 0, to = Infinity): [from: number, to: number][] {
    const { bounds } = this;
    const runs: [number, number][] = [];
    for (let index = this.countUpTo(from) & ~1; from < to && index < bounds.length && bounds[index]! < to; index += 2) {
      runs.push([Math.max(from, bounds[index]!), Math.min(to, bounds[index + 1]!)]);
    }
    return runs;
  }

  /** Drops the bounds within a range. Each of its ends becomes a bound if it has this parity: 0 outside a run, 1 in one. */
  private redraw(from: number, to: number, parity: number): void {
    const { bounds } = this;
    const low = this.countUpTo(from - 1);
    const high = this.countUpTo(to);
    const needsFrom = low % 2 === parity;
    const needsTo = high % 2 === parity;
    const rest = low + Number(needsFrom) + Number(needsTo);
    // The number of bounds changes by twos, and mostly not at all or at the end, where `splice` would be slow.
    if (rest > high) {
      if (high === bounds.length) bounds.push(0, 0);
      else bounds.splice(high, 0, 0, 0);
    } else if (rest < high) {
      if (high === bounds.length) for (let left = high - rest; left > 0; left--) bounds.pop();
      else bounds.splice(rest, high - rest);
    }
    if (needsFrom) bounds[low] = from;
    if (needsTo) bounds[rest - 1] = to;
  }

  /** How many bounds are at or before `at`. An odd count means that it is in a run. */
  private countUpTo(at: number): number {
    return countUpTo(this.bounds, at);
  }
}
