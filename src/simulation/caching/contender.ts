import { seededRandom } from '../../base/random.js';
import { policyNamed, settingsFor } from '../../cache/policies/index.js';
import type { CacheSetup } from './cache-run.js';
import { totalBytesOf } from './logs/comparison.js';
import { STATIC_OPTIMUM, staticOptimum } from './static-optimum.js';
import type { Workload } from './workload.js';

/** A policy by name, or the static optimum, with a cache of a share of all the titles' bytes. */
export function setupFor(
  name: string,
  workload: Workload,
  cacheShare: number,
  seed: number,
  parameters: Readonly<Record<string, number>> = {},
): CacheSetup {
  const capacityBytes = Math.floor(cacheShare * totalBytesOf(workload));
  // Not the workload's own sequence, which would tie the policy's draws to the requests.
  const random = seededRandom(seed + 2 ** 40);
  if (name === STATIC_OPTIMUM) return { create: staticOptimum(workload), parameters: {}, random, capacityBytes };
  return { create: policyNamed(name).create, ...settingsFor(name, parameters, random), capacityBytes };
}
