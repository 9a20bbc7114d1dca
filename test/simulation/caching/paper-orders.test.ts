import { describe, expect, it } from 'vitest';
import { chenBounds } from '../../../src/simulation/caching/chen-bounds.js';
import { CHEN_ZIPF, chenPart, chenReal, chenWeb } from '../../../src/simulation/caching/workloads/chen.js';
import { paknikarClips } from '../../../src/simulation/caching/workloads/paknikar.js';
import { suMixed, suStreams } from '../../../src/simulation/caching/workloads/su.js';
import { experimentsNamed } from '../../../src/simulation/experiments/index.js';
import { measureTrial } from '../../../src/simulation/experiments/policy-study.js';

const SEED = 7;

function compare(workload, cacheShare, policies) {
  const trial = { workload, cacheShare, startupBytes: (title) => title.sizeBytes / 20 };
  const results = policies.map((policy) => measureTrial(trial, policy, SEED));
  const ranking = (ratio) =>
    policies.toSorted((a, b) => results[policies.indexOf(b)][ratio] - results[policies.indexOf(a)][ratio]);
  return { results, ranking };
}

function requestsOf(workload) {
  const requests = [];
  workload.forEach((atMs, title, from, to) => requests.push({ atMs, ...workload.titles[title], to }));
  return requests;
}

describe('workloads', () => {
  it.each([chenWeb, chenPart, chenReal, suStreams, suMixed, paknikarClips])('%o repeats for a seed', (workloadOf) => {
    const workload = workloadOf(1, { requests: 200 });
    const requests = requestsOf(workload);
    expect(requests.filter(({ to, sizeBytes }) => to > 0 && to <= sizeBytes)).toHaveLength(200);
    expect(requestsOf(workload)).toEqual(requests);
    expect(requestsOf(workloadOf(2, { requests: 200 }))).not.toEqual(requests);
  });

  it("have the papers' proportions", () => {
    const shareOf = (requests, test) => requests.filter(test).length / requests.length;
    expect(shareOf(requestsOf(chenPart(1)), ({ to, sizeBytes }) => to < sizeBytes)).toBeCloseTo(0.8, 1);
    expect(chenReal(1).titles.reduce((sum, title) => sum + title.sizeBytes, 0) / 20e9).toBeCloseTo(1, 1);
    const mixed = requestsOf(suMixed(1, { requests: 55_000 }));
    expect(shareOf(mixed.slice(0, 1000), (title) => title.bytesPerSecond > 0)).toBeCloseTo(0.05, 1);
    expect(shareOf(mixed.slice(50_000), (title) => title.bytesPerSecond > 0)).toBeCloseTo(0.5, 1);
  });
});

describe('Chen', () => {
  const policies = ['exponential', 'lazy', 'revised-lazy', 'hyper-proxy'];

  it("on WEB, unpinned, Hyper Proxy halves lazy's jitter and pays in byte hits, which stay under the bound", () => {
    const { results, ranking } = compare(chenWeb(SEED, { isInstant: true }), 0.2, policies);
    const [, lazy, revised, hyper] = results;
    expect(hyper.jitterByteRatio).toBeLessThan(lazy.jitterByteRatio / 2);
    expect(Math.max(hyper.delayedStartRatio, revised.delayedStartRatio)).toBeLessThan(lazy.delayedStartRatio / 5);
    expect(ranking('byteHitRatio')).toEqual(['lazy', 'revised-lazy', 'hyper-proxy', 'exponential']);
    const bound = chenBounds({ titles: 400, zipf: CHEN_ZIPF, cacheShare: 0.2 }).lazy.byteHitRatio.most;
    expect(lazy.byteHitRatio).toBeLessThan(bound);
  });

  it('on PART, Hyper Proxy has the least jitter, and revised lazy the fewest delayed starts', () => {
    const { results, ranking } = compare(chenPart(SEED), 0.2, policies);
    expect(ranking('jitterByteRatio').at(-1)).toBe('hyper-proxy');
    expect(ranking('delayedStartRatio').at(-1)).toBe('revised-lazy');
    expect(results[1].byteHitRatio - results[3].byteHitRatio).toBeLessThan(0.05);
  });
});

describe('Su', () => {
  it('Judging with Popularity has the most hits and the least traffic, and all three schemes beat LRU', () => {
    const schemes = ['judging-popularity', 'last-watch-popularity', 'average-watch-popularity'];
    const { ranking } = compare(suStreams(SEED, { requests: 10_000 }), 0.03, [
      ...schemes,
      'judging-balance',
      'lfu',
      'lru',
    ]);
    expect([ranking('byteHitRatio')[0], ranking('originBytes').at(-1)]).toEqual([schemes[0], schemes[0]]);
    expect(ranking('byteHitRatio').at(-1)).toBe('lru');
  });

  it('the Web-friendly share gains much for web objects, and costs streams less', () => {
    const [plain, friendly] = compare(suMixed(SEED, { requests: 50_000 }), 0.03, ['lru', 'web-friendly-lru']).results;
    expect(friendly.small.byteHitRatio / plain.small.byteHitRatio).toBeGreaterThan(1.3);
    expect(friendly.played.byteHitRatio / plain.played.byteHitRatio).toBeGreaterThan(0.75);
  });
});

describe('Paknikar', () => {
  it('the hybrid weight has the most hits, and LFU the most byte hits', () => {
    const { ranking } = compare(paknikarClips(SEED, { requests: 20_000 }), 0.05, ['lru', 'lfu', 'size', 'hybrid']);
    expect(ranking('hitRatio')).toEqual(['hybrid', 'size', 'lfu', 'lru']);
    expect(ranking('byteHitRatio')[0]).toBe('lfu');
  });
});

it.each(['chen', 'su', 'paknikar'].flatMap(experimentsNamed))('$name has a figure at every point', (experiment) => {
  const setup = { traces: [], policies: experiment.defaultPolicies.slice(-1), seed: 1, requests: 400, runs: 1 };
  const values = experiment.run(setup, () => {}).flatMap((panel) => panel.curves.flatMap((curve) => curve.ys));
  expect(values.length).toBeGreaterThan(9);
  expect(values.filter((value) => !(value >= 0))).toEqual([]);
});
