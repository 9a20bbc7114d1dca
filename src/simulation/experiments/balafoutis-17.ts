// Figures 17 to 23: the byte hit ratio while popularity changes.
import type { CacheMeasures } from '../caching/measure.js';
import { balafoutisVideos, HOUR_MS, REQUESTS_PER_HOUR } from '../caching/workloads/balafoutis.js';
import { BYTE_HITS, CONTENDERS, measureScheme, STEADY_CHOICES } from './balafoutis-study.js';
import { runSweeps, type Experiment, type Setup, type Sweep } from './experiment.js';

const DAY_HOURS = 24;
const DAYS_SHOWN_MAX = 100;
const RARE_HOURS = 1000;
const FREQUENT_HOURS = 170;

const COMMON = {
  x: { label: 'hours' },
  y: { label: 'byte hit ratio of the day' },
  policies: CONTENDERS,
};

/** Each day's ratio, and the mean from the first change on. They share their runs. */
function sweepsFor(periodHours: number, { requests }: Setup): Sweep[] {
  const name = `a change every ${periodHours} hours`;
  const changeEvery = periodHours * REQUESTS_PER_HOUR;
  const results = new Map<string, CacheMeasures>();
  const run = (policy: string, seed: number) => {
    const key = `${policy} ${seed}`;
    if (!results.has(key)) {
      const conditions = { warmUpRequests: Math.min(changeEvery, requests / 2), stepMs: DAY_HOURS * HOUR_MS };
      results.set(key, measureScheme(policy, balafoutisVideos(seed, { requests, changeEvery }), seed, conditions));
    }
    return results.get(key)!;
  };
  const days = Math.min(DAYS_SHOWN_MAX, Math.ceil(requests / REQUESTS_PER_HOUR / DAY_HOURS));
  return [
    {
      name: `${name}, the mean`,
      xs: [0],
      rows: ['all'],
      y: { label: BYTE_HITS.label },
      measure: (_x, policy, seed) => run(policy, seed).byteHitRatio,
    },
    {
      name,
      xs: Array.from({ length: days }, (_, day) => day * DAY_HOURS),
      measure: (hours, policy, seed) => run(policy, seed).series[hours / DAY_HOURS]?.byteHitRatio ?? NaN,
    },
  ];
}

const CHOICES = [
  STEADY_CHOICES[0]!,
  'The paper starts with the most popular titles cached. Here the cache starts empty, and a mean leaves out the time before the first change.',
];

export const balafoutis17: Experiment = {
  ...COMMON,
  name: 'balafoutis-17',
  summary: 'fixed and switching chunks under rare and frequent changes (figures 17, 18, 22 and 23)',
  claim:
    'Chunks of 50, of 200 and switching between them give 0.45, 0.425 and 0.46 when changes are rare, and 0.39, 0.41 and 0.44 when they come every 170 hours.',
  choices: [...CHOICES, `The paper does not say how rare. Here it is every ${RARE_HOURS} hours.`],
  requests: 150_000,
  defaultPolicies: ['fixed-50', 'fixed-200', 'adaptive-50-200', 'rondo'],
  run: (setup, onProgress) =>
    runSweeps([...sweepsFor(RARE_HOURS, setup), ...sweepsFor(FREQUENT_HOURS, setup)], setup, onProgress),
};

export const balafoutis19: Experiment = {
  ...COMMON,
  name: 'balafoutis-19',
  summary: 'fixed and variable chunks through one change (figures 19 and 20)',
  claim: 'Before, during and after the change, g = 1 does better than chunks of 30, and g = 10 than chunks of 100.',
  choices: CHOICES,
  requests: 1000 * REQUESTS_PER_HOUR,
  defaultPolicies: ['fixed-30', 'variable-1', 'fixed-100', 'variable-10', 'rondo'],
  run: (setup, onProgress) => runSweeps(sweepsFor(500, setup), setup, onProgress),
};
