import { proxyExperiment } from './proxy-study.js';

export const reisslein6 = proxyExperiment({
  name: 'reisslein-6',
  summary: "the share of 50 disks' bandwidth that is used, by how unequal demand is",
  claim: 'Replication uses more of the bandwidth than single copies do, and explicit tracking uses more still.',
  x: { label: 'Zipf exponent' },
  y: { label: 'utilization' },
  result: 'utilization',
  xs: [0.5, 0.65, 0.8, 1, 1.2],
  panels: [{ name: '', at: (zipf) => ({ disks: 50, zipf, meanFrames: 20_000 }) }],
});
