/** The settings that admission and the scheduler must agree on. */
export interface Rules {
  readonly roundMs: number;
  readonly workAhead: boolean;
  /** The long-run fraction of bytes that may be late. */
  readonly epsilon: number;
  /** The share of each disk's time that is kept for starts and jumps under work-ahead. */
  readonly reserve: number;
  /** The share of each disk's time that is kept for background jobs. */
  readonly jobShare: number;
  /** The most play time that one read covers. */
  readonly depthMaxMs: number;
}

export const DEFAULT_RULES: Rules = {
  roundMs: 250,
  workAhead: true,
  epsilon: 1e-6,
  reserve: 0.03,
  jobShare: 0,
  depthMaxMs: 60_000,
};

/** A stream is read again while it still has this many rounds in hand. */
export const LEAD_FLOOR_ROUNDS = 5;

/**
 * Deep reads are few to a round, so a sweep goes on over several. More sweeps would cost disk time, and fewer would
 * cost memory, since a stream may have to wait for a whole one.
 */
export const SWEEPS_PER_HORIZON = 24;

/** The rounds that one sweep lasts, if each stream is visited once in `rounds`. */
export function sweepRounds(rounds: number): number {
  return Math.max(1, rounds / SWEEPS_PER_HORIZON);
}

/** The share of memory that is promised to no viewer. Starts, jumps and unreserved reads draw on it. */
export const MEMORY_HEADROOM = 0.04;

/** The play time that a stream's first read covers, which is also the shortest horizon. */
export function firstReadMs({ roundMs, workAhead }: Rules): number {
  return workAhead ? roundMs * Math.max(2 * LEAD_FLOOR_ROUNDS, Math.ceil(3000 / roundMs)) : roundMs;
}

/** The lengths, in rounds, over which demand is summarised: one round, then horizons about 1.4 times apart. */
export function windowsOf(rules: Rules): number[] {
  if (!rules.workAhead) return [1];
  const windows = [1, Math.round(firstReadMs(rules) / rules.roundMs)];
  const longest = Math.floor(rules.depthMaxMs / rules.roundMs);
  for (let last = windows[1]!; last < longest; windows.push(last)) {
    last = Math.min(longest, Math.round(last * Math.SQRT2));
  }
  return windows;
}
