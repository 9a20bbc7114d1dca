// Simulated requests for each second of CPU time, in a cache of 10%, at 1,000 titles and at 100,000. The workload is drawn
// and all ratios are measured as in `rondo simulate`. The first half of a run fills the cache, and the second is timed. A
// policy that scanned the cache for each victim would be about a hundred times slower at the larger size.
// Usage: node bench/cache-policies.js [all | POLICY...]; with no name, the default policy in longer runs.
import { DEFAULT_POLICY, POLICIES } from '../dist/cache/policies/index.js';
import { runCache } from '../dist/simulation/caching/cache-run.js';
import { setupFor } from '../dist/simulation/caching/contender.js';
import { CacheMeter } from '../dist/simulation/caching/measure.js';
import { zipfWorkload } from '../dist/simulation/caching/workloads/zipf.js';

const asked = process.argv.slice(2).flatMap((name) => (name === 'all' ? [...POLICIES.keys()] : [name]));
const [names, requests] = asked.length > 0 ? [asked, 100_000] : [[DEFAULT_POLICY], 2_000_000];
const workloads = [1000, 100_000].map((titles) => zipfWorkload(1, { titles, requests, leavingShare: 0.5 }));

function requestsPerSecond(name, workload) {
  const meter = new CacheMeter();
  let seen = 0;
  let halfway;
  runCache(workload, setupFor(name, workload, 0.1, 1), (title, from, to, atMs, isFirst) => {
    if (seen++ === requests / 2) halfway = process.cpuUsage();
    meter.observe(title, from, to, atMs, isFirst);
  });
  const { user, system } = process.cpuUsage(halfway);
  return requests / 2 / ((user + system) / 1e6);
}

const line = (name, ...cells) => console.log(name.padEnd(26) + cells.map((cell) => cell.padStart(16)).join(''));
line('requests a second', '1,000 titles', '100,000 titles', 'times slower');
for (const name of names) {
  const [few, many] = workloads.map((workload) => requestsPerSecond(name, workload));
  const rates = [few, many].map((rate) => rate.toLocaleString('en', { maximumSignificantDigits: 2 }));
  line(name, ...rates, (few / many).toFixed(1));
}
