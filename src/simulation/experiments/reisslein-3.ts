import { proxyExperiment } from './proxy-study.js';

export const reisslein3 = proxyExperiment({
  name: 'reisslein-3',
  summary: 'hit rate by the number of disks',
  claim:
    'Replication gains much at Zipf(1) and less at Zipf(0.75). LRU and LFU do equally well, and explicit tracking does better than both.',
  x: { label: 'disks' },
  y: { label: 'hit rate' },
  result: 'hitRate',
  xs: [10, 25, 50, 75, 100],
  panels: [0.75, 1].flatMap((zipf) =>
    [5000, 20_000].map((meanFrames) => ({
      name: `Zipf ${zipf}, ${meanFrames} frames`,
      at: (disks: number) => ({ disks, zipf, meanFrames }),
    })),
  ),
});
