import { seededRandom } from '../../base/random.js';
import { POLICIES, policyNamed, settingsFor } from '../../cache/policies/index.js';
import { measureCache, type CacheMeasures, type MeasureOptions } from '../caching/measure.js';
import type { Workload } from '../caching/workload.js';
import { runSweeps, sweepsSharingRuns, type Experiment, type PanelAxis, type PanelFrame } from './experiment.js';

export interface Figure extends PanelAxis {
  readonly of: (measures: CacheMeasures) => number;
}

export interface Trial extends MeasureOptions {
  readonly workload: Workload;
  /** Of all the titles' bytes. */
  readonly cacheShare: number;
}

interface Setting extends PanelFrame {
  readonly trialAt: (x: number, seed: number) => Trial;
}

export interface PolicyStudy extends Omit<Experiment, 'y' | 'policies' | 'run'> {
  readonly figures: readonly [Figure, ...Figure[]];
  /** Each gives a panel for each figure. */
  readonly settings: (requests: number) => readonly Setting[];
}

/** With the policy's default parameters. */
export function measureTrial(trial: Trial, policy: string, seed: number): CacheMeasures {
  const { workload, cacheShare } = trial;
  const capacityBytes = Math.floor(cacheShare * workload.titles.reduce((sum, title) => sum + title.sizeBytes, 0));
  const settings = settingsFor(policy, {}, seededRandom(seed));
  return measureCache(workload, { ...settings, create: policyNamed(policy).create, capacityBytes }, trial);
}

/** An experiment on one cache, in which any of its policies can take part. */
export function policyExperiment({ figures, settings, ...description }: PolicyStudy): Experiment {
  return {
    ...description,
    y: { label: figures[0].label },
    policies: [...POLICIES.keys()],
    run(setup, onProgress) {
      const sweeps = settings(setup.requests).flatMap(({ trialAt, ...frame }) =>
        sweepsSharingRuns(frame, (x, policy, seed) => measureTrial(trialAt(x, seed), policy, seed), figures),
      );
      return runSweeps(sweeps, setup, onProgress);
    },
  };
}
