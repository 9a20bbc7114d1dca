import { STATIC_OPTIMUM } from '../caching/static-optimum.js';
import { balafoutisCosts } from '../caching/workloads/balafoutis.js';
import { CONTENDERS, measureScheme, STEADY_CHOICES } from './balafoutis-study.js';
import { runSweeps, type Experiment } from './experiment.js';

export const balafoutis24: Experiment = {
  name: 'balafoutis-24',
  summary: 'the cost that is saved when titles are equally popular but differ in cost',
  claim:
    'Fixed chunks with probabilistic LRU save somewhat more than chunks that follow the cost, but adapt far slower.',
  choices: [
    STEADY_CHOICES[1]!,
    'Probabilistic LRU heeds one request in 65 here, so it gets chunks of 100 units, which let it settle within the run.',
  ],
  x: { label: 'cache, % of all titles' },
  y: { label: 'cost reduction ratio' },
  requests: 1_000_000,
  policies: CONTENDERS,
  defaultPolicies: ['probabilistic-100', 'cost-chunk', 'rondo', STATIC_OPTIMUM],
  run(setup, onProgress) {
    const { requests } = setup;
    const measure = (percent: number, policy: string, seed: number) => {
      const conditions = { cacheShare: percent / 100, warmUpRequests: requests / 2 };
      return measureScheme(policy, balafoutisCosts(seed, { requests }), seed, conditions).costReductionRatio;
    };
    return runSweeps([{ name: '', xs: [5, 10, 20, 30], measure }], setup, onProgress);
  },
};
