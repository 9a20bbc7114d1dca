import type { Command, Option } from 'commander';
import fs from 'fs-extra';
import { codeOf, UsageError } from '../base/errors.js';
import { POLICIES } from '../cache/policies/index.js';
import { EXPERIMENTS, experimentsNamed } from '../simulation/experiments/index.js';
import { argument, wholeNumber } from './options.js';
import { addOutputOptions, print, type OutputOptions } from './output.js';
import { simulateExperiments, type ExperimentOptions } from './simulate-experiments.js';
import { simulateLogs } from './simulate-log.js';
import { addLogOptions, type LogOptions } from './simulate-log-options.js';
import { addTraceOptions } from './trace-options.js';

/** The options that logs share with experiments. */
const SHARED = ['policy', 'seed', 'separator', 'decimal', 'skipLines', 'json', 'csv', 'report'];

type SimulateOptions = ExperimentOptions & LogOptions;

const EXAMPLES = `Examples:
  rondo simulate /var/log/nginx/access.log* --cache 500GB --cache 2TB --report cache.html
  rondo simulate views.csv --policy all --cache 10%
  rondo simulate reisslein-5 --policy implicit-lru --policy explicit
  rondo simulate reisslein --trace traces/*.dat --report figures.html`;

export function addSimulate(program: Command): void {
  const command = program
    .command('simulate')
    .description("compare cache policies and sizes on a log, or rerun a paper's experiment, with the daemon's own code")
    .argument('[EXPERIMENT|LOG...]', 'an experiment below, or access logs or CSV files (- is standard input)')
    .option(
      '--policy <NAME...>',
      "the policies to compare, or all; for a log, NAME:key=value,... sets parameters (default: a few, or the paper's)",
    )
    .option('--trace <FILE...>', 'frame traces or media files to make titles from (default: three synthetic traces)')
    .option('--seed <N>', 'the same seed repeats a run exactly', argument(wholeNumber(0, 2 ** 32 - 1)), 1)
    .option('--requests <N>', "the length of each run (default: the experiment's own)", argument(wholeNumber(100, 1e8)))
    .option('--runs <N>', 'average each point over this many seeds', argument(wholeNumber(1, 1000)), 1);
  const logOptions = addLogOptions(command);
  addOutputOptions(addTraceOptions(command), { html: true })
    .addHelpText('after', `\n${listing()}\n\n${policyListing()}\n\n${EXAMPLES}`)
    .action(async (typed: string[], given: SimulateOptions) => {
      const { names, options } = withoutSwallowedNames(typed, given);
      if (names.length === 0) {
        refuse(command, logOptions, 'name a log to simulate');
        return list(options);
      }
      const paths = names.filter((name) => experimentsNamed(name).length === 0);
      if (paths.length === 0) {
        refuse(command, logOptions, 'it applies to logs, not to experiments');
        return simulateExperiments([...new Set(names.flatMap(experimentsNamed))], options);
      }
      await Promise.all(paths.map(checkExists));
      if (paths.length < names.length) {
        throw new UsageError(
          'name experiments or logs, not both; write ./NAME for a log that is named like an experiment',
        );
      }
      const others = command.options.filter(
        (option) => !logOptions.includes(option) && !SHARED.includes(option.attributeName()),
      );
      refuse(command, others, 'it applies to experiments, not to logs');
      await simulateLogs(paths, options);
    });
}

/** `--policy` takes every word after it, so `--policy lru access.log` arrives with no name. */
function withoutSwallowedNames(names: string[], options: SimulateOptions) {
  const { policy = [] } = options;
  const isName = (word: string) =>
    word === '-' || /^[^:]*[./]/.test(word) || experimentsNamed(word).length > 0 || fs.existsSync(word);
  const swallowed = policy.slice(1).filter((word) => !POLICIES.has(word) && word !== 'all' && isName(word));
  if (names.length > 0 || swallowed.length === 0) return { names, options };
  return { names: swallowed, options: { ...options, policy: policy.filter((word) => !swallowed.includes(word)) } };
}

function refuse(command: Command, options: readonly Option[], reason: string): void {
  const given = options.find((option) => command.getOptionValueSource(option.attributeName()) === 'cli');
  if (given) throw new UsageError(`${given.long!}: ${reason}`);
}

async function checkExists(path: string): Promise<void> {
  if (path === '-' || (await fs.stat(path).then(() => '', codeOf)) !== 'ENOENT') return;
  const help = /[./]/.test(path) ? '' : `\n${listing()}`;
  throw new UsageError(`there is no experiment "${path}", and no file of that name${help}`);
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
    ...(experimentsNamed(paper).length > 1 ? [{ name: paper, summary: "all of this paper's experiments" }] : []),
  ]);
  return listed('Experiments:', rows);
}

function policyListing(): string {
  const rows = [...POLICIES].map(([name, { summary, parameters }]) => {
    const keys = Object.keys(parameters).join(', ');
    return { name, summary: keys ? `${summary} (${keys})` : summary };
  });
  return listed('Policies for a log, with their parameters:', rows);
}

function listed(heading: string, rows: readonly { name: string; summary: string }[]): string {
  const width = Math.max(...rows.map(({ name }) => name.length));
  return [heading, ...rows.map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`)].join('\n');
}
