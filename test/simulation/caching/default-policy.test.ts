import { expect, it } from 'vitest';
import { balafoutisCosts } from '../../../src/simulation/caching/workloads/balafoutis.js';
import { chenPart, chenWeb } from '../../../src/simulation/caching/workloads/chen.js';
import { reversing } from '../../../src/simulation/caching/workloads/reversing.js';
import { liveAndClips, releases } from '../../../src/simulation/caching/workloads/short-lived.js';
import { suStreams } from '../../../src/simulation/caching/workloads/su.js';
import { measureTrial } from '../../../src/simulation/experiments/policy-study.js';

const SEED = 103;
const requests = 24_000;
const changing = (workload) => reversing(workload, requests / 4);

// Each rival is the best of the other policies on that workload, or near it.
it.each([
  ['viewers who leave early', chenPart(SEED, { requests }), 'judging-popularity'],
  ['changing popularity', changing(suStreams(SEED, { requests })), 'lazy'],
  ['a cache that is nearly all pinned', changing(chenWeb(SEED, { requests })), 'judging-popularity'],
  ['titles that are soon forgotten', releases(SEED, { requests }), 'segment-lru'],
  ['live segments among clips', liveAndClips(SEED, { requests }), 'lazy'],
])('the default is within 0.02 of its rival with %s', (_, workload, rival) => {
  const trial = { workload, cacheShare: 0.1, warmUpRequests: requests / 4 };
  const [ours, theirs] = ['rondo', rival].map((policy) => measureTrial(trial, policy, SEED).byteHitRatio);
  expect(ours).toBeGreaterThan(theirs - 0.02);
});

it('the default saves more cost than chunks that follow the cost, among equally popular titles', () => {
  const trial = { workload: balafoutisCosts(SEED, { requests }), cacheShare: 0.1, warmUpRequests: requests / 4 };
  const [ours, theirs] = ['rondo', 'cost-chunk'].map((policy) => measureTrial(trial, policy, SEED).costReductionRatio);
  expect(ours).toBeGreaterThan(theirs + 0.1);
});
