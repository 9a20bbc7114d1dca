import { SU_BUFFER_BYTES, suMixed, suStreams } from '../caching/workloads/su.js';
import { policyExperiment, type Figure, type PolicyStudy } from './policy-study.js';

const HITS: Figure = { label: 'segment hit ratio', of: (measures) => measures.byteHitRatio };
const TRAFFIC: Figure = { label: 'traffic from upstream, MB', of: (measures) => measures.originBytes / 1e6 };
const PARTIAL_HITS: Figure = { label: 'partial hit ratio', of: (measures) => measures.partialHitRatio };

type Description = Pick<PolicyStudy, 'name' | 'summary' | 'claim' | 'defaultPolicies' | 'figures'>;

function suExperiment(description: Description, workloadOf: typeof suStreams, requests: number) {
  return policyExperiment({
    ...description,
    choices: [
      "One cache stands for the paper's four: with 3% of all titles, as one of them alone, and with 12%, as all four if they held nothing twice. Each point counts from the first request, and viewings take no time.",
    ],
    x: { label: 'requests' },
    requests,
    settings: (length) =>
      [3, 12].map((percent) => ({
        name: `${percent}% cache`,
        xs: [...new Set([1, 2, 3, 4].map((quarters) => Math.ceil((length * quarters) / 4)))],
        trialAt: (x, seed) => ({
          workload: workloadOf(seed, { requests: x }),
          cacheShare: percent / 100,
          bufferBytes: SU_BUFFER_BYTES,
        }),
      })),
  });
}

export const su2 = suExperiment(
  {
    name: 'su-2',
    summary: 'Last Watch, Average Watch and Judging (figures 2 and 3)',
    claim: 'All three beat whole-title LRU, and Judging has the most hits and the least traffic.',
    defaultPolicies: ['lru', 'last-watch-popularity', 'average-watch-popularity', 'judging-popularity'],
    figures: [HITS, TRAFFIC],
  },
  suStreams,
  20_000,
);

export const su4 = suExperiment(
  {
    name: 'su-4',
    summary: 'Popularity and Balance replacement (figures 4, 7 and 8)',
    claim: 'Popularity has the most hits and the least traffic, and Balance the most partial hits.',
    defaultPolicies: ['lru', 'lfu', 'judging-popularity', 'judging-balance'],
    figures: [HITS, TRAFFIC, PARTIAL_HITS],
  },
  suStreams,
  20_000,
);

export const su9 = suExperiment(
  {
    name: 'su-9',
    summary: 'Web-friendly caching (figures 9 and 10)',
    claim:
      "Over LRU, it raises web objects' hits by about 80% and lowers streams' by 8%. Over Judging with Popularity, by 23% and 7%.",
    defaultPolicies: ['lru', 'web-friendly-lru', 'judging-popularity', 'web-friendly'],
    figures: [
      { label: 'hit ratio of web objects', of: (measures) => measures.small.byteHitRatio },
      { label: 'segment hit ratio of streams', of: (measures) => measures.played.byteHitRatio },
    ],
  },
  suMixed,
  100_000,
);
