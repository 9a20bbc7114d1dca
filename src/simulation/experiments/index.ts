import type { Experiment } from './experiment.js';
import { reisslein2 } from './reisslein-2.js';
import { reisslein3 } from './reisslein-3.js';
import { reisslein4 } from './reisslein-4.js';
import { reisslein5 } from './reisslein-5.js';
import { reisslein6 } from './reisslein-6.js';

/** Each is named PAPER-FIGURE. */
export const EXPERIMENTS: readonly Experiment[] = [reisslein2, reisslein3, reisslein4, reisslein5, reisslein6];

/** One experiment by its name, or all of a paper's by the paper's. */
export function experimentsNamed(name: string): Experiment[] {
  return EXPERIMENTS.filter((experiment) => experiment.name === name || experiment.name.startsWith(`${name}-`));
}
