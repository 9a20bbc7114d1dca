import { seededRandom } from '../../../base/random.js';
import { DEFAULT_POLICY, policyNamed, settingsFor } from '../../../cache/policies/index.js';
import { measureCache, type CacheMeasures, type MeasureOptions } from '../measure.js';
import type { Workload } from '../workload.js';

/** Differences smaller than these shares of the viewers' bytes are no reason to leave the default, or to buy disks. */
const POLICY_MARGIN = 0.01;
const SIZE_MARGIN = 0.02;

export interface Candidate {
  /** As it was typed, with its parameters. */
  readonly label: string;
  readonly name: string;
  readonly parameters: Readonly<Record<string, string>>;
}

export interface Trial extends CacheMeasures {
  readonly candidate: Candidate;
  readonly capacityBytes: number;
}

export interface Comparison {
  /** By capacity, from the smallest, and then in the candidates' order. */
  readonly trials: readonly Trial[];
  /** A cache that keeps all that it sees. */
  readonly unlimited: CacheMeasures;
  readonly recommended: Trial;
}

export function compare(
  workload: Workload,
  candidates: readonly Candidate[],
  capacities: readonly number[],
  options: MeasureOptions & { readonly seed: number },
  onProgress: (share: number, doing: string) => void = () => undefined,
): Comparison {
  const measure = ({ name, parameters }: Omit<Candidate, 'label'>, capacityBytes: number) => {
    const settings = settingsFor(name, parameters, seededRandom(options.seed));
    return measureCache(workload, { ...settings, create: policyNamed(name).create, capacityBytes }, options);
  };
  let done = 0;
  const bySize = [...new Set(capacities)]
    .sort((a, b) => a - b)
    .map((capacityBytes, _, { length }) =>
      candidates.map((candidate) => {
        onProgress(done++ / (length * candidates.length + 1), candidate.label);
        return { ...measure(candidate, capacityBytes), candidate, capacityBytes };
      }),
    );
  const unlimited = measure({ name: 'segment-lru', parameters: {} }, totalBytesOf(workload));
  return { trials: bySize.flat(), unlimited, recommended: recommend(bySize) };
}

export function totalBytesOf({ titles }: Workload): number {
  return titles.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
}

export function leastTraffic<Run extends Pick<Trial, 'originBytes'>>(trials: readonly Run[]): Run {
  return trials.reduce((best, trial) => (trial.originBytes < best.originBytes ? trial : best));
}

/** The smallest cache that does nearly as well as any, with the policy that fetches least there. */
export function recommend<Run extends Pick<Trial, 'originBytes' | 'bytes' | 'candidate'>>(
  bySize: readonly (readonly Run[])[],
): Run {
  const isNear = (trial: Run, best: Run, margin: number) => trial.originBytes - best.originBytes <= margin * best.bytes;
  const overall = leastTraffic(bySize.flat());
  const trials = bySize.find((ofSize) => isNear(leastTraffic(ofSize), overall, SIZE_MARGIN))!;
  const best = leastTraffic(trials);
  return trials.find((trial) => trial.candidate.label === DEFAULT_POLICY && isNear(trial, best, POLICY_MARGIN)) ?? best;
}
