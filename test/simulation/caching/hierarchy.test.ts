import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../../src/base/random.js';
import { policyNamed, settingsFor } from '../../../src/cache/policies/index.js';
import { DEFAULT_HEAT_RULE } from '../../../src/cluster/heat.js';
import { rank } from '../../../src/cluster/rendezvous.js';
import { setupFor } from '../../../src/simulation/caching/contender.js';
import { distinctShareOf, runHierarchy } from '../../../src/simulation/caching/hierarchy.js';
import { measureCache } from '../../../src/simulation/caching/measure.js';
import { suStreams } from '../../../src/simulation/caching/workloads/su.js';
import { runSuTopology } from '../../../src/simulation/experiments/su-hierarchy.js';

const cache = (policy, capacityBytes, parameters = {}) => ({
  ...settingsFor(policy, parameters, seededRandom(1)),
  ...{ create: policyNamed(policy).create, capacityBytes },
});
const heldBy = (host) => host.titles.get('a')?.held.list() ?? [];

/** One title of ten one-byte segments. Each view is a local proxy's index, and how far its viewer watches. */
function watch(views, topology) {
  const comers = views.map(([local]) => local);
  const workload = {
    titles: [{ key: 'a', sizeBytes: 10, segmentBytes: 1, bytesPerSecond: 1 }],
    forEach: (take) => views.forEach(([, to], second) => take(1000 * second, 0, 0, to, 0, true)),
  };
  return runHierarchy(workload, { ...topology, nextLocal: () => comers.shift() });
}

it('leaves with the upper proxy what the local policy does not keep', () => {
  const topology = { locals: [cache('judging-popularity', 4)], upper: cache('segment-lru', 6) };
  // The upper proxy has the start too, from the first viewer, and room for two of the other six segments.
  const result = watch(Array(3).fill([0, 10]), topology);
  expect([heldBy(result.locals[0]), heldBy(result.upper)]).toEqual([[[0, 4]], [[0, 6]]]);
  expect(result.foundBytes).toEqual({ local: 8, sibling: 0, upper: 4, origin: 18 });

  // Once the local proxy has the start, the upper one is asked only for the rest.
  const late = watch(
    [4, 10, 10].map((to) => [0, to]),
    { ...topology, upper: cache('segment-lru', 10) },
  );
  expect(late.foundBytes).toEqual({ local: 8, sibling: 0, upper: 6, origin: 10 });
  expect(late.sentBytes).toEqual({ sibling: 0, upper: 16, origin: 10 });
});

describe('among three siblings', () => {
  const hosts = [0, 1, 2].map((index) => ({ id: `local-${index + 1}`, weight: 10, index }));
  const [home, near, far] = rank(hosts, 'a').map(({ index }) => index);
  const siblings = (redirects) => ({
    locals: hosts.map(() => cache('lru', 10)),
    upper: cache('lru', 10),
    siblings: { redirects, heatRule: { viewings: 2, withinMs: 10_000 } },
  });
  const views = [
    [near, 4],
    [far, 10],
    [near, 10],
    [near, 10],
  ];

  it('the home fetches each byte once, and another host keeps a title when it is hot there', () => {
    const result = watch(views, siblings(false));
    expect(result.foundBytes).toEqual({ local: 10, sibling: 14, upper: 0, origin: 10 });
    expect(result.sentBytes).toEqual({ sibling: 24, upper: 10, origin: 10 });
    expect([home, near, far].map((index) => heldBy(result.locals[index]))).toEqual([[[0, 10]], [[0, 10]], []]);
    expect([distinctShareOf(result.locals), distinctShareOf([result.upper], result.locals)]).toEqual([0.5, 0]);
  });

  it('a redirect takes the place of traffic between them', () => {
    const result = watch(views, siblings(true));
    expect(result.redirects).toBe(2);
    expect(result.foundBytes).toEqual({ local: 14, sibling: 10, upper: 0, origin: 10 });
    expect(result.sentBytes).toEqual({ sibling: 10, upper: 10, origin: 10 });
  });
});

it('with one proxy, costs the origin what the single cache does', () => {
  const workload = suStreams(3, { requests: 1500 });
  const setup = () => setupFor('rondo', workload, 0.03, 3);
  const { sentBytes } = runHierarchy(workload, { locals: [setup()], nextLocal: () => 0 });
  expect(sentBytes.origin).toBe(measureCache(workload, setup()).originBytes);
});

it.each(['judging-popularity', 'rondo'])("with %s in Su's topology, bytes add up and each level helps", (policy) => {
  const siblings = (redirects) => ({ hasUpper: true, siblings: { redirects, heatRule: DEFAULT_HEAT_RULE } });
  const results = [{ hasUpper: false }, { hasUpper: true }, siblings(false), siblings(true)].map((arrangement) =>
    runSuTopology(arrangement, policy, 2, 3000),
  );
  for (const { bytes, foundBytes, sentBytes, upper } of results) {
    expect(foundBytes.local + foundBytes.sibling + foundBytes.upper + foundBytes.origin).toBe(bytes);
    expect(sentBytes.origin).toBe(foundBytes.origin);
    expect(sentBytes.upper).toBe(upper ? foundBytes.upper + foundBytes.origin : 0);
    expect(sentBytes.sibling).toBeGreaterThanOrEqual(foundBytes.sibling);
  }
  const [alone, under, relayed, redirected] = results;
  expect(under.sentBytes.upper).toBe(alone.sentBytes.origin);
  expect(under.sentBytes.origin).toBeLessThan(alone.sentBytes.origin);
  expect(relayed.sentBytes.origin).toBeLessThan(under.sentBytes.origin);
  expect(redirected.sentBytes.sibling).toBeLessThan(relayed.sentBytes.sibling / 2);
  expect(distinctShareOf([under.upper], under.locals)).toBeGreaterThan(0.2);
});
