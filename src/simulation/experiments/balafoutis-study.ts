// What Balafoutis's experiments share.
import { POLICIES } from '../../cache/policies/index.js';
import { setupFor } from '../caching/contender.js';
import { measureCache, type CacheMeasures, type MeasureOptions } from '../caching/measure.js';
import { STATIC_OPTIMUM } from '../caching/static-optimum.js';
import type { Workload } from '../caching/workload.js';
import { HOUR_MS, UNIT_BYTES } from '../caching/workloads/balafoutis.js';

export interface Scheme {
  readonly policy: string;
  readonly parameters?: Readonly<Record<string, number>>;
}

export function fixedChunks(units: number): Scheme {
  return { policy: 'fixed-chunk', parameters: { chunk: units * UNIT_BYTES } };
}

export function variableChunks(acceleration: number): Scheme {
  return { policy: 'variable-chunk', parameters: { acceleration, first_chunk: UNIT_BYTES } };
}

/** The paper's settings, named with their chunk in units or their g. */
const SCHEMES = new Map<string, Scheme>([
  ...[10, 30, 50, 100, 200, 1000].map((units) => [`fixed-${units}`, fixedChunks(units)] as const),
  ...[1, 2, 10].map((acceleration) => [`variable-${acceleration}`, variableChunks(acceleration)] as const),
  ['probabilistic-100', { ...fixedChunks(100), policy: 'probabilistic-lru' }],
  [
    'adaptive-50-200',
    { policy: 'adaptive-chunk', parameters: { chunk: 50 * UNIT_BYTES, large_chunk: 200 * UNIT_BYTES } },
  ],
]);

export const CONTENDERS = [...SCHEMES.keys(), ...POLICIES.keys(), STATIC_OPTIMUM];

export const BYTE_HITS = { label: 'byte hit ratio', of: (measures: CacheMeasures) => measures.byteHitRatio };
export const HOURS = { label: 'hours to adapt', of: (measures: CacheMeasures) => measures.adaptMs / HOUR_MS };

export const STEADY_REQUESTS = 200_000;
export const STEADY_CHOICES = [
  'A unit is 1 MiB, and a first variable chunk is one unit. fixed-N has chunks of N units, and variable-G the factor G.',
  'The cache starts empty, and steady ratios leave out the first half of the requests.',
];

export interface Conditions extends MeasureOptions {
  /** Of all the titles' bytes. */
  readonly cacheShare?: number;
}

export function measureScheme(
  scheme: Scheme | string,
  workload: Workload,
  seed: number,
  { cacheShare = 0.1, ...options }: Conditions,
): CacheMeasures {
  const { policy, parameters }: Scheme =
    typeof scheme === 'string' ? (SCHEMES.get(scheme) ?? { policy: scheme }) : scheme;
  return measureCache(workload, setupFor(policy, workload, cacheShare, seed, parameters), options);
}
