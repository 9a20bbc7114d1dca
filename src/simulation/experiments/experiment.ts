import type { Timeline } from '../../media/timeline.js';

export interface Setup {
  readonly traces: readonly Timeline[];
  /** Those to compare, out of the experiment's own. */
  readonly policies: readonly string[];
  readonly seed: number;
  /** The length of each run, warm-up included. */
  readonly requests: number;
  /** Each point is the mean of this many runs, with consecutive seeds. */
  readonly runs: number;
}

/** One chart: a curve for each policy. */
export interface Panel {
  /** What is held fixed in it. Empty if the experiment has one panel. */
  readonly name: string;
  readonly xs: readonly number[];
  readonly curves: readonly { readonly policy: string; readonly ys: readonly number[] }[];
}

export interface Experiment {
  readonly name: string;
  readonly summary: string;
  /** What its paper found. */
  readonly claim: string;
  /** What was chosen where the paper is silent. */
  readonly choices: readonly string[];
  readonly x: { readonly label: string; readonly logarithmic?: boolean };
  readonly y: { readonly label: string };
  readonly policies: readonly string[];
  readonly defaultPolicies: readonly string[];
  run(setup: Setup, onProgress: (share: number) => void): Panel[];
}

export interface Sweep {
  readonly name: string;
  readonly xs: readonly number[];
  readonly measure: (x: number, policy: string, seed: number) => number;
}

/** Measures every policy at every point. All get the same seeds, so they differ by less than runs do. */
export function runSweeps(sweeps: readonly Sweep[], setup: Setup, onProgress: (share: number) => void): Panel[] {
  const { policies, seed, runs } = setup;
  const total = runs * policies.length * sweeps.reduce((sum, { xs }) => sum + xs.length, 0);
  let done = 0;
  return sweeps.map(({ name, xs, measure }) => {
    const mean = (x: number, policy: string) => {
      let sum = 0;
      for (let run = 0; run < runs; run++) {
        sum += measure(x, policy, seed + run);
        onProgress(++done / total);
      }
      return sum / runs;
    };
    return { name, xs, curves: policies.map((policy) => ({ policy, ys: xs.map((x) => mean(x, policy)) })) };
  });
}
