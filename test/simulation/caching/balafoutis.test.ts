import { expect, it } from 'vitest';
import { balafoutisVideos } from '../../../src/simulation/caching/workloads/balafoutis.js';
import { measureScheme } from '../../../src/simulation/experiments/balafoutis-study.js';

const SEED = 101;
const REQUESTS = 100_000;

function measure(scheme) {
  return measureScheme(scheme, balafoutisVideos(SEED, { requests: REQUESTS }), SEED, { warmUpRequests: REQUESTS / 2 });
}

// The paper gives the first two. The others are from an independent calculation with its inputs.
it.each([
  ['fixed-10', 0.5],
  ['variable-2', 0.5],
  ['fixed-50', 0.469],
  ['fixed-200', 0.431],
  ['fixed-1000', 0.378],
  ['lru', 0.378],
  ['static-optimum', 0.526],
])('%s has a byte hit ratio of %d', (scheme, expected) => {
  expect(Math.abs(measure(scheme).byteHitRatio - expected)).toBeLessThan(0.015);
});

it('the default reaches 0.50, and adapts far sooner than the small chunk that does so too', () => {
  const [rondo, chunks] = ['rondo', 'fixed-10'].map(measure);
  expect(rondo.byteHitRatio).toBeGreaterThan(0.5);
  expect(rondo.adaptMs).toBeLessThan(chunks.adaptMs / 5);
});
