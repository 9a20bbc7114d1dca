import { paknikarClips } from '../caching/workloads/paknikar.js';
import { policyExperiment } from './policy-study.js';

export const paknikar6 = policyExperiment({
  name: 'paknikar-6',
  summary: 'whole-clip replacement policies',
  claim:
    'The hybrid weight has the most hits, and LFU the most byte hits. LFU beats LRU, and admission control does not help it.',
  choices: [
    "The paper's log is not available. This has 20,000 clips of Zipf(0.8) popularity, with lognormal sizes of the log's mean and deviation, times 1000. Requests are independent and take no time.",
  ],
  x: { label: 'cache, % of all clips', logarithmic: true },
  requests: 40_000,
  defaultPolicies: ['lru', 'lfu', 'size', 'hybrid', 'lfu-admission'],
  figures: [
    { label: 'hit ratio', of: (measures) => measures.hitRatio },
    { label: 'byte hit ratio', of: (measures) => measures.byteHitRatio },
  ],
  settings: (requests) => [
    {
      name: '',
      xs: [1, 2, 5, 10, 20],
      trialAt: (percent, seed) => ({ workload: paknikarClips(seed, { requests }), cacheShare: percent / 100 }),
    },
  ],
});
