import { balafoutis13, balafoutis14 } from './balafoutis-13.js';
import { balafoutis17, balafoutis19 } from './balafoutis-17.js';
import { balafoutis24 } from './balafoutis-24.js';
import { balafoutis10, balafoutis11, balafoutis9 } from './balafoutis-9.js';
import type { Experiment } from './experiment.js';

export const BALAFOUTIS_EXPERIMENTS: readonly Experiment[] = [
  balafoutis9,
  balafoutis10,
  balafoutis11,
  balafoutis13,
  balafoutis14,
  balafoutis17,
  balafoutis19,
  balafoutis24,
];
