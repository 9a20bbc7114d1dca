import type { Timeline } from '../../media/timeline.js';

export const DEFAULT_REQUESTS = 12_000;

export interface Setup {
  /** Empty for an experiment that does not use them. */
  readonly traces: readonly Timeline[];
  /** Those to compare, out of the experiment's own. */
  readonly policies: readonly string[];
  readonly seed: number;
  /** The length of each run, warm-up included. */
  readonly requests: number;
  /** Each point is the mean of this many runs, with consecutive seeds. */
  readonly runs: number;
}

export interface PanelAxis {
  readonly label: string;
  readonly logarithmic?: boolean;
}

export interface PanelFrame {
  /** What is held fixed in it. Empty if the experiment has one panel. */
  readonly name: string;
  readonly xs: readonly number[];
  /** A name for each of `xs`, which then only number the rows. Such a panel has a table and no chart. */
  readonly rows?: readonly string[];
  /** In place of the experiment's. */
  readonly x?: PanelAxis;
  readonly y?: PanelAxis;
  /** Sentences to show above the table. */
  readonly notes?: readonly string[];
}

/** One chart: a curve for each policy, or for a bound. NaN stands for no value. */
export interface Panel extends PanelFrame {
  readonly curves: readonly { readonly policy: string; readonly ys: readonly number[] }[];
}

export interface Experiment {
  readonly name: string;
  readonly summary: string;
  /** What its paper found. */
  readonly claim: string;
  /** What was chosen where the paper is silent. */
  readonly choices: readonly string[];
  readonly x: PanelAxis;
  readonly y: PanelAxis;
  /** The length of each run, unless the user gives one. Without it, DEFAULT_REQUESTS. */
  readonly requests?: number;
  /** Its titles are made from frame traces. */
  readonly usesTraces?: boolean;
  readonly policies: readonly string[];
  readonly defaultPolicies: readonly string[];
  run(setup: Setup, onProgress: (share: number) => void): Panel[];
}

export interface Sweep extends PanelFrame {
  readonly measure: (x: number, policy: string, seed: number) => number;
}

/** Measures every policy at every point. All get the same seeds, so they differ by less than runs do. */
export function runSweeps(sweeps: readonly Sweep[], setup: Setup, onProgress: (share: number) => void): Panel[] {
  const { policies, seed, runs } = setup;
  const total = runs * policies.length * sweeps.reduce((sum, { xs }) => sum + xs.length, 0);
  let done = 0;
  return sweeps.map(({ measure, ...frame }) => {
    const mean = (x: number, policy: string) => {
      let sum = 0;
      for (let run = 0; run < runs; run++) {
        sum += measure(x, policy, seed + run);
        onProgress(++done / total);
      }
      return sum / runs;
    };
    return { ...frame, curves: policies.map((policy) => ({ policy, ys: frame.xs.map((x) => mean(x, policy)) })) };
  });
}

/** A sweep for each figure that a run gives. They share their runs, so each is made once. */
export function sweepsSharingRuns<Result>(
  frame: PanelFrame,
  run: (x: number, policy: string, seed: number) => Result,
  figures: readonly (PanelAxis & { readonly of: (result: Result) => number })[],
): Sweep[] {
  const results = new Map<string, Result>();
  return figures.map(({ of, ...y }) => ({
    ...frame,
    name: frame.name ? `${frame.name}, ${y.label}` : y.label,
    y,
    measure(x, policy, seed) {
      const key = `${x} ${seed} ${policy}`;
      if (!results.has(key)) results.set(key, run(x, policy, seed));
      return of(results.get(key)!);
    },
  }));
}
