import { STARTUP } from '../../cache/policies/shared/access-log.js';
import { chenPart, chenReal, chenWeb } from '../caching/workloads/chen.js';
import type { Experiment } from './experiment.js';
import { policyExperiment } from './policy-study.js';

type Description = Pick<Experiment, 'name' | 'summary' | 'claim' | 'choices' | 'requests'>;

const PINNED = { name: 'pinned while played', isInstant: false };
const INSTANT = { name: 'not pinned', isInstant: true };

function chenExperiment(description: Description, workloadOf: typeof chenWeb, pinnings = [PINNED, INSTANT]) {
  return policyExperiment({
    ...description,
    choices: [
      ...description.choices,
      'A start is delayed unless the first 5% of the title is cached. The cache starts empty, and every request counts.',
    ],
    x: { label: 'cache, % of all titles' },
    defaultPolicies: ['exponential', 'lazy', 'revised-lazy', 'hyper-proxy'],
    figures: [
      { label: 'jitter byte ratio', of: (measures) => measures.jitterByteRatio },
      { label: 'delayed-start ratio', of: (measures) => measures.delayedStartRatio },
      { label: 'byte hit ratio', of: (measures) => measures.byteHitRatio },
    ],
    settings: (requests) =>
      pinnings.map(({ name, isInstant }) => ({
        name,
        xs: [10, 20, 30, 40, 50],
        trialAt: (percent, seed) => ({
          workload: workloadOf(seed, { requests, isInstant }),
          cacheShare: percent / 100,
          startupBytes: (title) => STARTUP.fallback * title.sizeBytes,
        }),
      })),
  });
}

const SYNTHETIC =
  "Lengths, rates and the origin's speed are uniform in their ranges, and requests are 4 s apart on average. The paper does not evict a title that is being played, which at this rate is most of them, so each figure is also given with viewings that take no time.";

export const chen3 = chenExperiment(
  {
    name: 'chen-3',
    summary: 'lazy segmentation and Hyper Proxy when viewers watch to the end (WEB)',
    claim:
      "Hyper Proxy has the least jitter, under half of lazy's at 20%, and the fewest delayed starts, at a small cost in byte hits. At 10, 20 and 30%, byte hits are 50, 67 and 75% for lazy, and 13, 29 and 39% for exponential.",
    choices: [SYNTHETIC],
    requests: 15_188,
  },
  chenWeb,
);

export const chen4 = chenExperiment(
  {
    name: 'chen-4',
    summary: 'the same when most viewers leave early (PART)',
    claim:
      'At 20%, Hyper Proxy halves jitter for less than 5 points of byte hits. Revised lazy has the fewest delayed starts.',
    choices: [SYNTHETIC, '80% of viewers leave anywhere in the first fifth, and the others stay to the end.'],
    requests: 15_188,
  },
  chenPart,
);

export const chen5 = chenExperiment(
  {
    name: 'chen-5',
    summary: "the same on a stand-in for a company's log (REAL)",
    claim: 'Hyper Proxy has the least jitter and the fewest delayed starts.',
    choices: [
      "The log is not available. This has its counts, lengths and total size, with PART's popularity and viewers. A title's rate is half to four times the origin's.",
    ],
    requests: 9000,
  },
  chenReal,
  [PINNED],
);
