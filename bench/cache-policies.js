// Simulated requests a second in a cache of 10%, at 1,000 titles and at 100,000. Each sample is a whole run from an empty
// cache, with the workload drawn and all ratios measured as in `rondo simulate`. A policy that scanned the cache for each
// victim would be about a hundred times slower at the larger size.
// Usage: node bench/cache-policies.js [all | POLICY...]; with no name, the default policy in longer runs.
import Benchmark from 'benchmark';
import { DEFAULT_POLICY, POLICIES } from '../dist/cache/policies/index.js';
import { setupFor } from '../dist/simulation/caching/contender.js';
import { measureCache } from '../dist/simulation/caching/measure.js';
import { zipfWorkload } from '../dist/simulation/caching/workloads/zipf.js';

const asked = process.argv.slice(2).flatMap((name) => (name === 'all' ? [...POLICIES.keys()] : [name]));
// 60,000 requests fill the larger cache twice.
const [names, requests, minSamples] = asked.length > 0 ? [asked, 60_000, 1] : [[DEFAULT_POLICY], 1_000_000, 3];
const workloads = [1000, 100_000].map((titles) => zipfWorkload(1, { titles, requests, leavingShare: 0.5 }));

function requestsPerSecond(name, workload) {
  const run = () => measureCache(workload, setupFor(name, workload, 0.1, 1));
  const { stats, error } = new Benchmark(run, { minSamples, maxTime: 0 }).run();
  if (error) throw error;
  return requests / stats.mean;
}

const line = (name, ...cells) => console.log(name.padEnd(26) + cells.map((cell) => cell.padStart(16)).join(''));
line('requests a second', '1,000 titles', '100,000 titles', 'times slower');
for (const name of names) {
  const [few, many] = workloads.map((workload) => requestsPerSecond(name, workload));
  const rates = [few, many].map((rate) => rate.toLocaleString('en', { maximumSignificantDigits: 2 }));
  line(name, ...rates, (few / many).toFixed(1));
}
