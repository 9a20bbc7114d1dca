import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../base/errors.js';
import type { TraceOptions } from '../media/traces/load-trace.js';
import type { MeasuredTitle } from '../simulation/capacity/capacity.js';
import { DEFAULT_REQUESTS, type Experiment } from '../simulation/experiments/experiment.js';
import { PAPER_BYTES_PER_SECOND, PAPER_FPS } from '../simulation/experiments/paper-disk.js';
import { print, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { simulationFindings } from './simulate-findings.js';
import { inputsOf, titlesOf } from './title-inputs.js';

/** Every trace is held in memory for the whole run. */
const TRACES_MAX = 100;

const SYNTHETIC_TRACES = ['action', 'drama', 'news'].map((name) =>
  fileURLToPath(new URL(`../../fixtures/traces/${name}.trace`, import.meta.url)),
);

export interface ExperimentOptions extends TraceOptions, OutputOptions {
  readonly policy?: string[];
  readonly trace?: string[];
  readonly seed: number;
  readonly requests?: number;
  readonly runs: number;
}

export async function simulateExperiments(
  experiments: readonly Experiment[],
  options: ExperimentOptions,
): Promise<void> {
  const chosen = withPolicies(experiments, options.policy);
  const { seed, runs } = options;
  const usesTraces = chosen.some(({ experiment }) => experiment.usesTraces);
  if (options.trace && !usesTraces) throw new UsageError('--trace: this experiment uses no frame traces');
  const titles = usesTraces ? await readTitles(options) : [];
  const setup = { traces: titles.map(({ timeline }) => timeline), seed, runs };
  const outcomes = await withProgress('simulating', (onProgress) =>
    Promise.resolve(
      chosen.map(({ experiment, policies }, index) => {
        const report = (share: number) => onProgress((index + share) / chosen.length, experiment.name);
        const requests = options.requests ?? experiment.requests ?? DEFAULT_REQUESTS;
        return { experiment, requests, panels: experiment.run({ ...setup, policies, requests }, report) };
      }),
    ),
  );
  const traces = titles.map(({ file }) => (options.trace ? file : `${basename(file)} (synthetic)`));
  const assumptions = [
    ...(usesTraces
      ? [`Traces are played at ${options.fps ?? PAPER_FPS} frames a second, and scaled to each title's rate.`]
      : []),
    ...titles.flatMap(({ file, assumptions }) =>
      assumptions.filter((text) => text.startsWith('Warning')).map((text) => `${basename(file)}: ${text}`),
    ),
  ];
  await print(simulationFindings(outcomes, { traces, seed, runs, assumptions }), options);
}

async function readTitles(options: ExperimentOptions): Promise<MeasuredTitle[]> {
  const inputs = await inputsOf(options.trace ?? SYNTHETIC_TRACES);
  if (inputs.length > TRACES_MAX) throw new UsageError(`--trace: ${inputs.length} files; name ${TRACES_MAX} at most`);
  const reading = { ...options, fps: options.fps ?? PAPER_FPS, meanRate: PAPER_BYTES_PER_SECOND };
  return withProgress('reading', async (onProgress) => {
    const titles: MeasuredTitle[] = [];
    for await (const title of titlesOf(inputs, reading, onProgress)) titles.push(title);
    return titles;
  });
}

/** An experiment that has none of the policies that were asked for is left out. */
function withPolicies(experiments: readonly Experiment[], asked: readonly string[] | undefined) {
  const known = new Set(experiments.flatMap(({ policies }) => policies));
  if (asked?.includes('all')) asked = [...asked.filter((policy) => policy !== 'all'), ...known];
  const unknown = asked?.find((policy) => !known.has(policy));
  if (unknown !== undefined) {
    throw new UsageError(`--policy: this experiment has no "${unknown}"; choose from ${[...known].join(', ')}`);
  }
  return experiments
    .map((experiment) => {
      const policies = asked && [...new Set(asked)].filter((policy) => experiment.policies.includes(policy));
      return { experiment, policies: policies ?? experiment.defaultPolicies };
    })
    .filter(({ policies }) => policies.length > 0);
}
