// Figures 9 to 12: the steady byte hit ratio, by the cache's size and the skew of popularity.
import { STATIC_OPTIMUM } from '../caching/static-optimum.js';
import { balafoutisVideos, TITLES } from '../caching/workloads/balafoutis.js';
import { zipfShares } from '../zipf.js';
import { BYTE_HITS, CONTENDERS, measureScheme, STEADY_CHOICES, STEADY_REQUESTS } from './balafoutis-study.js';
import { runSweeps, type Experiment } from './experiment.js';

const PERCENTS = [5, 10, 20, 30];

const COMMON = {
  choices: STEADY_CHOICES,
  y: { label: BYTE_HITS.label },
  requests: STEADY_REQUESTS,
  policies: CONTENDERS,
  defaultPolicies: ['fixed-10', 'fixed-100', 'fixed-1000', 'variable-2', 'rondo', STATIC_OPTIMUM],
};

function steadyRatio(policy: string, seed: number, requests: number, percent: number, exponent = 0.8): number {
  const workload = balafoutisVideos(seed, { requests, exponent });
  const conditions = { cacheShare: percent / 100, warmUpRequests: requests / 2 };
  return measureScheme(policy, workload, seed, conditions).byteHitRatio;
}

export const balafoutis9: Experiment = {
  ...COMMON,
  name: 'balafoutis-9',
  summary: "byte hit ratio by the cache's size",
  claim: 'Small chunks do better than large ones at every size, and variable chunks gain most in a small cache.',
  x: { label: 'cache, % of all titles' },
  run(setup, onProgress) {
    const measure = (percent: number, policy: string, seed: number) =>
      steadyRatio(policy, seed, setup.requests, percent);
    return runSweeps([{ name: '', xs: PERCENTS, measure }], setup, onProgress);
  },
};

export const balafoutis10: Experiment = {
  ...COMMON,
  name: 'balafoutis-10',
  summary: 'byte hit ratio by the skew of popularity',
  claim: 'The ratio rises with the Zipf exponent, and variable chunks gain most where it is high.',
  x: { label: 'Zipf exponent' },
  run(setup, onProgress) {
    const measure = (exponent: number, policy: string, seed: number) =>
      steadyRatio(policy, seed, setup.requests, 10, exponent);
    return runSweeps([{ name: '', xs: [0.2, 0.4, 0.6, 0.8, 1, 1.2], measure }], setup, onProgress);
  },
};

export const balafoutis11: Experiment = {
  ...COMMON,
  name: 'balafoutis-11',
  summary: 'byte hit ratio by the popularity of the titles that fit (figures 11 and 12)',
  claim: 'With small chunks that popularity alone decides the ratio. With whole titles it does so only at a high skew.',
  x: { label: 'share of requests for the titles that fit' },
  defaultPolicies: ['fixed-10', 'fixed-1000'],
  run(setup, onProgress) {
    const sweeps = [0.4, 0.6, 0.8, 1].map((exponent) => {
      const shares = zipfShares(TITLES, exponent);
      const xs = PERCENTS.map((percent) => {
        const sum = shares.slice(0, (TITLES * percent) / 100).reduce((a, b) => a + b);
        return Number(sum.toFixed(3));
      });
      const measure = (x: number, policy: string, seed: number) =>
        steadyRatio(policy, seed, setup.requests, PERCENTS[xs.indexOf(x)]!, exponent);
      return { name: `Zipf ${exponent}`, xs, measure };
    });
    return runSweeps(sweeps, setup, onProgress);
  },
};
