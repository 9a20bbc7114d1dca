import { chenBounds, type Bounds, type ChenModel } from '../caching/chen-bounds.js';
import { CHEN_ZIPF } from '../caching/workloads/chen.js';
import { runSweeps, sweepsSharingRuns, type Experiment, type PanelFrame } from './experiment.js';

const CURVES = new Map<string, { scheme: 'lazy' | 'exponential'; side: keyof Bounds }>([
  ['exponential-most', { scheme: 'exponential', side: 'most' }],
  ['exponential-least', { scheme: 'exponential', side: 'least' }],
  ['lazy-most', { scheme: 'lazy', side: 'most' }],
  ['lazy-least', { scheme: 'lazy', side: 'least' }],
]);

function sweepsOf(frame: PanelFrame, modelAt: (x: number) => ChenModel) {
  const run = (x: number, curve: string) => {
    const { scheme, side } = CURVES.get(curve)!;
    const { byteHitRatio, delayedStartRatio } = chenBounds(modelAt(x))[scheme];
    return { hits: byteHitRatio[side], delays: delayedStartRatio[side] };
  };
  return sweepsSharingRuns(frame, run, [
    { label: 'byte hit ratio', of: ({ hits }) => hits },
    { label: 'delayed-start ratio', of: ({ delays }) => delays },
  ]);
}

function byReserve(titles: number, zipf: number) {
  const frame = { name: `${titles} titles, Zipf ${zipf}`, xs: [5, 10, 15, 20, 25, 30, 40, 50] };
  return sweepsOf(frame, (percent) => ({ titles, zipf, cacheShare: 2000 / titles, reservedShare: percent / 100 }));
}

export const chen2: Experiment = {
  name: 'chen-2',
  summary: 'analytical bounds on byte hits and delayed starts',
  claim: 'As more of the cache is reserved for starts, delayed starts fall much faster than byte hits.',
  choices: [
    'These are equations 32 to 50, not runs. The cache holds 2000 titles, and a start is 5% of a title. The last two panels are for the WEB workload, with a tenth of the cache reserved.',
  ],
  x: { label: 'cache reserved for starts, %' },
  y: { label: 'ratio' },
  policies: [...CURVES.keys()],
  defaultPolicies: [...CURVES.keys()],
  run(setup, onProgress) {
    const web = { name: 'WEB', xs: [10, 20, 30, 40, 50], x: { label: 'cache, % of all titles' } };
    const sweeps = [
      ...byReserve(10_000, CHEN_ZIPF),
      ...byReserve(20_000, CHEN_ZIPF),
      ...byReserve(10_000, 0.73),
      ...sweepsOf(web, (percent) => ({ titles: 400, zipf: CHEN_ZIPF, cacheShare: percent / 100 })),
    ];
    return runSweeps(sweeps, setup, onProgress);
  },
};
