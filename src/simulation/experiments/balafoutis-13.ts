// Figures 13 to 16: what the size of a chunk does to the steady byte hit ratio, and to the time that it takes to get there.
import { balafoutisVideos } from '../caching/workloads/balafoutis.js';
import {
  BYTE_HITS,
  fixedChunks,
  HOURS,
  measureScheme,
  STEADY_CHOICES,
  STEADY_REQUESTS,
  variableChunks,
  type Scheme,
} from './balafoutis-study.js';
import { runSweeps, sweepsSharingRuns, type Experiment } from './experiment.js';

function granularity(
  description: Pick<Experiment, 'name' | 'summary' | 'claim' | 'x'>,
  xs: readonly number[],
  schemeAt: (x: number) => Scheme,
): Experiment {
  const policies = [schemeAt(1).policy];
  return {
    ...description,
    choices: [...STEADY_CHOICES, 'The time to adapt is from the empty cache to 90% of the steady ratio.'],
    y: { label: BYTE_HITS.label },
    requests: STEADY_REQUESTS,
    policies,
    defaultPolicies: policies,
    run(setup, onProgress) {
      const { requests } = setup;
      const run = (x: number, _policy: string, seed: number) =>
        measureScheme(schemeAt(x), balafoutisVideos(seed, { requests }), seed, { warmUpRequests: requests / 2 });
      return runSweeps(sweepsSharingRuns({ name: '', xs }, run, [BYTE_HITS, HOURS]), setup, onProgress);
    },
  };
}

export const balafoutis13 = granularity(
  {
    name: 'balafoutis-13',
    summary: 'byte hit ratio and time to adapt by the size of a fixed chunk (figures 13 and 15)',
    claim: 'A chunk of 10 units reaches 0.50, but takes about 1000 hours. Larger ones are quicker, and hit less.',
    x: { label: 'chunk, in thousandths of a title', logarithmic: true },
  },
  [5, 10, 20, 50, 100, 200, 500, 1000],
  fixedChunks,
);

export const balafoutis14 = granularity(
  {
    name: 'balafoutis-14',
    summary: 'the same by the growth of a variable chunk (figures 14 and 16)',
    claim: 'With g = 2 the ratio is 0.50, after about 10 hours. The factor matters less than a fixed chunk does.',
    x: { label: 'acceleration factor g', logarithmic: true },
  },
  [0.25, 0.5, 1, 2, 5, 10, 20],
  variableChunks,
);
