import { proxyExperiment } from './proxy-study.js';

export const reisslein5 = proxyExperiment({
  name: 'reisslein-5',
  summary: 'hit rate by how unequal demand is',
  claim: 'Replication gains above Zipf(0.65), and explicit tracking is best everywhere.',
  x: { label: 'Zipf exponent' },
  y: { label: 'hit rate' },
  result: 'hitRate',
  xs: [0.5, 0.65, 0.8, 1, 1.2],
  panels: [50, 100].flatMap((disks) =>
    [5000, 20_000].map((meanFrames) => ({
      name: `${disks} disks, ${meanFrames} frames`,
      at: (zipf: number) => ({ disks, zipf, meanFrames }),
    })),
  ),
});
