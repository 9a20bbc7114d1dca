import type { Timeline } from '../media/timeline.js';
import { Demand } from './demand.js';
import { windowsOf, type Rules } from './rules.js';

/** Six days at the usual round. Anything longer is judged by this much of its start. */
const BLOCKS_MAX = 2 ** 21;

/** What a set of streams asks for, over each of the windows. One title's load is that of a single stream of it. */
export class Load {
  streams = 0;
  /** The sum of the squares of the streams' mean rates. */
  meanSquares = 0;
  readonly windows: readonly number[];
  demands: Demand[];

  constructor(rules: Rules) {
    this.windows = windowsOf(rules);
    this.demands = this.windows.map(() => new Demand());
  }

  /** One stream at a random phase (the paper's section 3.2), with every size multiplied by `scale`. */
  static ofTitle(timeline: Timeline, rules: Rules, scale = 1): Load {
    // As in the paper, a last partial block is dropped and the title wraps around.
    const blocks = Math.min(BLOCKS_MAX, Math.max(1, Math.floor(timeline.durationMs / rules.roundMs + 1e-6)));
    const ends = timeline.offsetsEvery(rules.roundMs, blocks);
    const endOf = (block: number) =>
      block <= blocks ? ends[block]! : ends[blocks]! + ends[block - blocks]! - ends[0]!;
    const load = new Load(rules);
    load.demands = load.windows.map((window) => {
      const length = Math.min(window, blocks);
      // Windows that nearly coincide say the same thing.
      const stride = Math.ceil(length / 8);
      const rates = new Float64Array(Math.ceil(blocks / stride));
      const toRate = (1000 * scale) / (length * rules.roundMs);
      for (let i = 0; i < rates.length; i++) rates[i] = toRate * (endOf(i * stride + length) - ends[i * stride]!);
      return Demand.of(rates);
    });
    load.streams = 1;
    load.meanSquares = load.meanBytesPerSecond ** 2;
    return load;
  }

  get meanBytesPerSecond(): number {
    return this.demands[0]!.mean;
  }

  /** The demand over the longest window within a horizon. Rates vary less over longer ones, so this errs safely. */
  demandOver(rounds: number): Demand {
    return this.demands[this.windows.findLastIndex((window) => window <= rounds)]!;
  }

  /** Adds streams, or takes them away if `times` is negative. */
  add(other: Load, times = 1): void {
    this.streams += times * other.streams;
    this.meanSquares += times * other.meanSquares;
    this.demands.forEach((demand, i) => demand.add(other.demands[i]!, times));
    if (this.streams > 0) return;
    // Sheds the rounding error of a long history.
    this.meanSquares = 0;
    this.demands = this.windows.map(() => new Demand());
  }
}
