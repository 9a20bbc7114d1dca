import { BALAFOUTIS_EXPERIMENTS } from './balafoutis.js';
import { chen2 } from './chen-2.js';
import { chen3, chen4, chen5 } from './chen-study.js';
import type { Experiment } from './experiment.js';
import { paknikar6 } from './paknikar-6.js';
import { PAKNIKAR_LAYER_EXPERIMENTS } from './paknikar-layers.js';
import { comparison } from './policies.js';
import { reisslein2 } from './reisslein-2.js';
import { reisslein3 } from './reisslein-3.js';
import { reisslein4 } from './reisslein-4.js';
import { reisslein5 } from './reisslein-5.js';
import { reisslein6 } from './reisslein-6.js';
import { su5, suHeat } from './su-hierarchy.js';
import { su2, su4, su9 } from './su-study.js';

/** Each is named PAPER-FIGURE. */
export const EXPERIMENTS: readonly Experiment[] = [
  reisslein2,
  reisslein3,
  reisslein4,
  reisslein5,
  reisslein6,
  ...BALAFOUTIS_EXPERIMENTS,
  chen2,
  chen3,
  chen4,
  chen5,
  su2,
  su4,
  su5,
  su9,
  suHeat,
  paknikar6,
  ...PAKNIKAR_LAYER_EXPERIMENTS,
  comparison,
];

/** One experiment by its name, or all of a paper's by the paper's. */
export function experimentsNamed(name: string): Experiment[] {
  return EXPERIMENTS.filter((experiment) => experiment.name === name || experiment.name.startsWith(`${name}-`));
}
