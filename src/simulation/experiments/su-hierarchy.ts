import { seededRandom } from '../../base/random.js';
import { DEFAULT_POLICY, POLICIES } from '../../cache/policies/index.js';
import { DEFAULT_HEAT_RULE } from '../../cluster/heat.js';
import { setupFor } from '../caching/contender.js';
import {
  distinctShareOf,
  runHierarchy,
  type HierarchyResult,
  type Level,
  type Topology,
} from '../caching/hierarchy.js';
import { suStreams } from '../caching/workloads/su.js';
import { runSweeps, sweepsSharingRuns, type Experiment, type PanelAxis } from './experiment.js';

/** Section 5.1. Shares are of all the titles' bytes. */
const LOCALS = 4;
const LOCAL_SHARE = 0.03;
const UPPER_SHARE = 2 * LOCAL_SHARE;
const REQUESTS = 20_000;
/** Keeps the choice of a proxy apart from the draws of the requests and the policies. */
const ARRIVAL_SEED_OFFSET = 2 ** 41;

export interface Arrangement extends Pick<Topology, 'siblings'> {
  readonly hasUpper: boolean;
}

const ARRANGEMENTS: Readonly<Record<string, Arrangement>> = {
  alone: { hasUpper: false },
  'under the upper': { hasUpper: true },
  'siblings, relay': { hasUpper: true, siblings: { redirects: false, heatRule: DEFAULT_HEAT_RULE } },
  'siblings, redirect': { hasUpper: true, siblings: { redirects: true, heatRule: DEFAULT_HEAT_RULE } },
};

type Figure = PanelAxis & { readonly of: (result: HierarchyResult) => number };

const hits = (label: string, ...levels: Level[]): Figure => ({
  label,
  of: ({ foundBytes, bytes }) => levels.reduce((sum, level) => sum + foundBytes[level], 0) / bytes,
});
const traffic = (label: string, level: Exclude<Level, 'local'>): Figure => ({
  label,
  of: ({ sentBytes }) => sentBytes[level] / 1e6,
});

const LOCAL_HITS = hits("segment hit ratio at the viewer's proxy", 'local');
const ALL_HITS = hits('segment hit ratio of all proxies', 'local', 'sibling', 'upper');
const SIBLING_TRAFFIC = traffic('traffic between local proxies, MB', 'sibling');
const REDIRECTS: Figure = { label: 'share of viewers redirected', of: (result) => result.redirects / result.requests };
const DISTINCT: Figure = {
  label: "share of the local proxies' bytes that is no second copy",
  of: ({ locals }) => distinctShareOf(locals),
};

const CHOICES = [
  'Each viewer comes to one of the four local proxies at random, one a second in all, and takes no time. Every proxy runs the same policy, from an empty cache.',
  "Siblings use the daemon's routing, not the paper's: a title is kept at its home and where it is hot, and its home fetches it for the others. They know at once what the others hold.",
];

export function runSuTopology(arrangement: Arrangement, policy: string, seed: number, requests: number) {
  const workload = suStreams(seed, { requests });
  const random = seededRandom(seed + ARRIVAL_SEED_OFFSET);
  return runHierarchy(workload, {
    locals: Array.from({ length: LOCALS }, () => setupFor(policy, workload, LOCAL_SHARE, seed)),
    upper: arrangement.hasUpper ? setupFor(policy, workload, UPPER_SHARE, seed) : undefined,
    siblings: arrangement.siblings,
    nextLocal: () => Math.floor(LOCALS * random()),
  });
}

export const su5: Experiment = {
  name: 'su-5',
  summary: 'four local proxies, an upper proxy and the origin (figures 5 to 7)',
  claim:
    'Over both levels, Popularity has the most hits and the least traffic, and Balance is second. What a local proxy does not keep stays in the upper one.',
  choices: CHOICES,
  x: { label: 'local proxies' },
  y: { label: LOCAL_HITS.label },
  requests: REQUESTS,
  policies: [...POLICIES.keys()],
  defaultPolicies: ['lru', 'lfu', 'judging-popularity', 'judging-balance', DEFAULT_POLICY],
  run(setup, onProgress) {
    const arrangements = Object.values(ARRANGEMENTS);
    const sweeps = sweepsSharingRuns(
      { name: '', xs: [...arrangements.keys()], rows: Object.keys(ARRANGEMENTS) },
      (row, policy, seed) => runSuTopology(arrangements[row]!, policy, seed, setup.requests),
      [
        ...[LOCAL_HITS, hits('segment hit ratio at siblings', 'sibling')],
        ...[hits('segment hit ratio at the upper proxy', 'upper'), ALL_HITS],
        ...[SIBLING_TRAFFIC, traffic('traffic from the upper proxy, MB', 'upper')],
        ...[traffic('traffic from the origin, MB', 'origin'), REDIRECTS, DISTINCT],
        {
          label: "share of the upper proxy's bytes that no local proxy has",
          of: ({ upper, locals }) => (upper ? distinctShareOf([upper], locals) : 0),
        },
      ],
    );
    return runSweeps(sweeps, setup, onProgress);
  },
};

export const suHeat: Experiment = {
  name: 'su-heat',
  summary: 'the same proxies as siblings, by how soon a title gets a local copy (cluster.hot_viewings)',
  claim: 'It has no such rule. Paknikar et al. expect a threshold to set how much is held twice (section 3.7).',
  choices: CHOICES,
  x: { label: 'viewings within an hour that make a title hot', logarithmic: true },
  y: { label: ALL_HITS.label },
  requests: REQUESTS,
  policies: [...POLICIES.keys()],
  defaultPolicies: [DEFAULT_POLICY],
  run(setup, onProgress) {
    const sweeps = [false, true].flatMap((redirects) =>
      sweepsSharingRuns(
        { name: redirects ? 'redirect' : 'relay', xs: [1, 2, 4, 8, 16, 32, 1000] },
        (viewings, policy, seed) => {
          const siblings = { redirects, heatRule: { ...DEFAULT_HEAT_RULE, viewings } };
          return runSuTopology({ hasUpper: true, siblings }, policy, seed, setup.requests);
        },
        [ALL_HITS, LOCAL_HITS, SIBLING_TRAFFIC, DISTINCT, ...(redirects ? [REDIRECTS] : [])],
      ),
    );
    return runSweeps(sweeps, setup, onProgress);
  },
};
