import { POLICIES } from '../../cache/policies/index.js';
import { setupFor } from '../caching/contender.js';
import { runLayered } from '../caching/layered-run.js';
import { paknikarClips } from '../caching/workloads/paknikar.js';
import { runSweeps, sweepsSharingRuns, type Experiment } from './experiment.js';

/** Section 3.3 expects five to ten. */
const LAYERS = 5;

function layeredExperiment(figure: number, weight: string, claim: string): Experiment {
  return {
    name: `paknikar-${figure}`,
    summary: `layered replacement, by ${weight}`,
    claim,
    choices: [
      `The clips and requests are those of paknikar-6. Each clip has ${LAYERS} layers of equal size, and each request is for all of them. A hit is a request that finds any.`,
    ],
    x: { label: 'cache, % of all clips', logarithmic: true },
    y: { label: 'hit ratio' },
    requests: 40_000,
    policies: [...POLICIES.keys()],
    defaultPolicies: ['oioo', 'oilo', 'lilo'].map((scheme) => `${weight}-${scheme}`),
    run(setup, onProgress) {
      const sweeps = sweepsSharingRuns(
        { name: '', xs: [1, 2, 5, 10, 20] },
        (percent, policy, seed) => {
          const workload = paknikarClips(seed, { requests: setup.requests });
          return runLayered(workload, setupFor(policy, workload, percent / 100, seed), LAYERS);
        },
        [
          { label: 'hit ratio', of: (ratios) => ratios.hitRatio },
          { label: 'byte hit ratio', of: (ratios) => ratios.byteHitRatio },
          { label: 'quality hit ratio', of: (ratios) => ratios.qualityHitRatio },
        ],
      );
      return runSweeps(sweeps, setup, onProgress);
    },
  };
}

export const PAKNIKAR_LAYER_EXPERIMENTS = [
  layeredExperiment(7, 'lru', 'LILO has the most hits and byte hits, with a quality hit ratio of 89%.'),
  layeredExperiment(
    8,
    'lfu',
    'Both layered schemes have far more hits than OIOO. Of the two, LILO has more byte hits and OILO a higher quality.',
  ),
  layeredExperiment(
    9,
    'hybrid',
    'LILO has the most hits of all. OILO has nearly as many, with a quality hit ratio near 100%.',
  ),
];
