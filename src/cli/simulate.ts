import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import type { TraceOptions } from '../media/traces/load-trace.js';
import type { MeasuredTitle } from '../simulation/capacity/capacity.js';
import { DEFAULT_REQUESTS, type Experiment } from '../simulation/experiments/experiment.js';
import { EXPERIMENTS, experimentsNamed } from '../simulation/experiments/index.js';
import { PAPER_BYTES_PER_SECOND, PAPER_FPS } from '../simulation/experiments/paper-disk.js';
import { argument, wholeNumber } from './options.js';
import { addOutputOptions, print, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { simulationFindings } from './simulate-findings.js';
import { inputsOf, titlesOf } from './title-inputs.js';
import { addTraceOptions } from './trace-options.js';

/** Every trace is held in memory for the whole run. */
const TRACES_MAX = 100;

const SYNTHETIC_TRACES = ['action', 'drama', 'news'].map((name) =>
  fileURLToPath(new URL(`../../fixtures/traces/${name}.trace`, import.meta.url)),
);

interface SimulateOptions extends TraceOptions, OutputOptions {
  readonly policy?: string[];
  readonly trace?: string[];
  readonly seed: number;
  readonly requests?: number;
  readonly runs: number;
}

const EXAMPLES = `Examples:
  rondo simulate reisslein-5 --policy implicit-lru --policy explicit
  rondo simulate reisslein --trace traces/*.dat --report figures.html`;

export function addSimulate(program: Command): void {
  const command = program
    .command('simulate')
    .description("rerun a paper's experiment in virtual time, with the daemon's own policies and admission test")
    .argument('[EXPERIMENT]', 'one of those below; without it, they are listed')
    .option('--policy <NAME...>', "the policies to compare (default: the paper's)")
    .option('--trace <FILE...>', 'frame traces or media files to make titles from (default: three synthetic traces)')
    .option('--seed <N>', 'the same seed repeats a run exactly', argument(wholeNumber(0, 2 ** 32 - 1)), 1)
    .option('--requests <N>', "the length of each run (default: the experiment's own)", argument(wholeNumber(100, 1e8)))
    .option('--runs <N>', 'average each point over this many seeds', argument(wholeNumber(1, 1000)), 1);
  addOutputOptions(addTraceOptions(command), { html: true })
    .addHelpText('after', `\n${listing()}\n\n${EXAMPLES}`)
    .action(async (name: string | undefined, options: SimulateOptions) => {
      if (name === undefined) return list(options);
      const experiments = experimentsNamed(name);
      if (experiments.length === 0) throw new UsageError(`there is no experiment "${name}"\n${listing()}`);
      await simulate(withPolicies(experiments, options.policy), options);
    });
}

async function simulate(chosen: ReturnType<typeof withPolicies>, options: SimulateOptions): Promise<void> {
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

async function readTitles(options: SimulateOptions): Promise<MeasuredTitle[]> {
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

function list(options: OutputOptions): Promise<void> {
  const json = EXPERIMENTS.map(({ name, summary, policies }) => ({ name, summary, policies }));
  const rows = json.map(({ name, summary, policies }) => [name, summary, policies.join(' ')]);
  const report = { title: 'Experiments', sections: [{ code: listing() }] };
  return print({ report, json, csv: { columns: ['name', 'summary', 'policies'], rows } }, options);
}

function listing(): string {
  const papers = new Set(EXPERIMENTS.map(({ name }) => name.split('-')[0]!));
  const rows = [...papers].flatMap((paper) => [
    ...experimentsNamed(paper),
    { name: paper, summary: "all of this paper's experiments" },
  ]);
  const width = Math.max(...rows.map(({ name }) => name.length));
  return ['Experiments:', ...rows.map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`)].join('\n');
}
