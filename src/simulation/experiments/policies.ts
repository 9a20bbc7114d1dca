// Every policy on every workload, which is how the default was chosen.
import { POLICIES } from '../../cache/policies/index.js';
import { setupFor } from '../caching/contender.js';
import { measureCache } from '../caching/measure.js';
import { STATIC_OPTIMUM } from '../caching/static-optimum.js';
import type { Workload } from '../caching/workload.js';
import { balafoutisVideos } from '../caching/workloads/balafoutis.js';
import { chenPart, chenReal, chenWeb } from '../caching/workloads/chen.js';
import { paknikarClips } from '../caching/workloads/paknikar.js';
import { reversing } from '../caching/workloads/reversing.js';
import { liveAndClips, releases } from '../caching/workloads/short-lived.js';
import { suMixed, suStreams } from '../caching/workloads/su.js';
import { runSweeps, type Experiment, type Sweep } from './experiment.js';

type Maker = (seed: number, options: { readonly requests: number }) => Workload;

const PAPERS: Readonly<Record<string, Maker>> = {
  balafoutis: balafoutisVideos,
  'chen-web': chenWeb,
  'chen-web-unpinned': (seed, options) => chenWeb(seed, { ...options, isInstant: true }),
  'chen-part': chenPart,
  'chen-real': chenReal,
  'su-streams': suStreams,
  'su-mixed': suMixed,
  paknikar: paknikarClips,
};

const SHORT_LIVED: Readonly<Record<string, Maker>> = { releases, 'live-and-clips': liveAndClips };

const CONTENDERS = [...POLICIES.keys(), STATIC_OPTIMUM];

function sweepOf(name: string, makers: Readonly<Record<string, Maker>>, requests: number, changes: boolean): Sweep {
  const cases = Object.entries(makers).flatMap(([label, make]) =>
    [10, 20].map((percent) => ({ label, make, percent })),
  );
  return {
    name,
    xs: [...cases.keys()],
    rows: cases.map(({ label, percent }) => `${label} ${percent}%`),
    measure(x, policy, seed) {
      const { make, percent } = cases[x]!;
      const steady = make(seed, { requests });
      const workload = changes ? reversing(steady, requests / 4) : steady;
      const setup = setupFor(policy, workload, percent / 100, seed);
      return measureCache(workload, setup, { warmUpRequests: requests / 4 }).byteHitRatio;
    },
  };
}

export const comparison: Experiment = {
  name: 'policies',
  summary: "every policy on every paper's workload, with steady and with changing popularity",
  claim: 'Each finds its own policy best on its own workload. None compares them with those of the others.',
  choices: [
    'Every policy has its default parameters. The cache starts empty, and the first quarter of the requests is left out.',
    'Where popularity changes, its order is reversed after each quarter of the requests.',
    'The two short-lived workloads are from no paper.',
  ],
  x: { label: 'workload and cache' },
  y: { label: 'byte hit ratio' },
  requests: 40_000,
  policies: CONTENDERS,
  defaultPolicies: CONTENDERS,
  run(setup, onProgress) {
    const { requests } = setup;
    const sweeps = [
      sweepOf('steady', PAPERS, requests, false),
      sweepOf('changing', PAPERS, requests, true),
      sweepOf('short-lived', SHORT_LIVED, requests, false),
    ];
    return runSweeps(sweeps, setup, onProgress);
  },
};
