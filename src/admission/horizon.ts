import type { DiskModel } from '../disk/model.js';
import type { Load } from './load.js';
import { LEAD_FLOOR_ROUNDS, sweepRounds, type Rules } from './rules.js';

/**
 * The bytes per second that a disk has for `streams` streams when it visits each once in `rounds` rounds. At one
 * round, without work-ahead, this is the paper's equation 1.
 */
export function diskBandwidth(model: DiskModel, streams: number, rounds: number, rules: Rules): number {
  // A visit that outgrows a round is positioned again in the next.
  const overheadMs = (rounds / sweepRounds(rounds)) * model.sweepMs + Math.max(streams, rounds) * model.positionMs;
  return (
    model.bytesPerSecond *
    (1 - overheadMs / (rounds * rules.roundMs) - (rules.workAhead ? rules.reserve : 0) - rules.jobShare)
  );
}

export function diskLoss(load: Load, model: DiskModel, rounds: number, rules: Rules): number {
  if (load.streams === 0) return 0;
  return load.demandOver(rounds).lossAt(diskBandwidth(model, load.streams, rounds, rules));
}

/** The least and the most rounds that a horizon may have. */
export function horizonRange({ windows }: Load): [number, number] {
  return [windows[1] ?? 1, windows[windows.length - 1]!];
}

/** The fewest rounds between visits with which the disk loses at most `epsilon`, if any will do. */
export function shortestHorizon(load: Load, model: DiskModel, epsilon: number, rules: Rules): number | undefined {
  const [least, most] = horizonRange(load);
  const fails = (rounds: number) => diskLoss(load, model, rounds, rules) > epsilon;
  if (!fails(least)) return least;
  return fails(most) ? undefined : lastThatHolds(least, most, fails) + 1;
}

/**
 * The memory that a load takes when each visit reads `rounds` rounds of play. A buffer drains from full to its floor
 * and is filled again, so on average it is half full. Two deviations are added for the streams' rates and phases: past
 * that the scheduler reads less deeply, which costs disk time and not a stall.
 */
export function bufferBytes(load: Load, rounds: number, pageBytes: number, rules: Rules): number {
  const depthSeconds = (rounds * rules.roundMs) / 1000;
  const heldSeconds = depthSeconds / 2 + ((LEAD_FLOOR_ROUNDS + sweepRounds(rounds) - 1) * rules.roundMs) / 1000;
  const variance = load.demandOver(rounds).variance * heldSeconds ** 2 + (load.meanSquares * depthSeconds ** 2) / 12;
  // A buffer has a part-used page at each end, and lends one to its socket.
  return load.meanBytesPerSecond * heldSeconds + 2 * Math.sqrt(Math.max(0, variance)) + load.streams * 2 * pageBytes;
}

/** The largest whole number up to `high` that `holds`, which must be true up to some point. `low` is not tested. */
export function lastThatHolds(low: number, high: number, holds: (value: number) => boolean): number {
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (holds(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
