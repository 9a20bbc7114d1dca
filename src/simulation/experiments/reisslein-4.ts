import { proxyExperiment } from './proxy-study.js';

export const reisslein4 = proxyExperiment({
  name: 'reisslein-4',
  summary: 'hit rate by the mean length of a title',
  claim:
    'Under 2000 frames LFU beats LRU, and replication makes no difference. Above that, replication matters, the replacement order does not, and explicit tracking is about 18% above implicit.',
  x: { label: 'mean frames', logarithmic: true },
  y: { label: 'hit rate' },
  result: 'hitRate',
  xs: [200, 2000, 5000, 20_000],
  panels: [50, 100].flatMap((disks) =>
    [0.75, 1].map((zipf) => ({
      name: `${disks} disks, Zipf ${zipf}`,
      at: (meanFrames: number) => ({ disks, zipf, meanFrames }),
    })),
  ),
});
