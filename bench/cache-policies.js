// Simulated requests a second, by policy, in a cache of 10%. A rate that holds up at 100,000 titles shows that the
// policy does not scan them. Each sample is a whole run from an empty cache, with the workload drawn and all ratios
// measured as in `rondo simulate`. Usage: node bench/cache-policies.js [POLICY...]
import Benchmark from 'benchmark';
import { POLICIES } from '../dist/cache/policies/index.js';
import { setupFor } from '../dist/simulation/caching/contender.js';
import { measureCache } from '../dist/simulation/caching/measure.js';
import { zipfWorkload } from '../dist/simulation/caching/workloads/zipf.js';

const REQUESTS = 500_000;
const names = process.argv.length > 2 ? process.argv.slice(2) : [...POLICIES.keys()];
const suite = new Benchmark.Suite();

for (const name of names) {
  for (const titles of [1000, 100_000]) {
    const workload = zipfWorkload(1, { titles, requests: REQUESTS, leavingShare: 0.5 });
    const run = () => measureCache(workload, setupFor(name, workload, 0.1, 1));
    suite.add(`${name}, ${titles.toLocaleString('en')} titles`, run, { minSamples: 3, maxTime: 1 });
  }
}
suite.on('cycle', ({ target: { name, stats, error } }) => {
  if (error) throw error;
  const rate = Math.round(REQUESTS / stats.mean / 1000) * 1000;
  console.log(`${rate.toLocaleString('en').padStart(10)} requests/s ±${stats.rme.toFixed(0).padStart(2)}%  ${name}`);
});
suite.run();
