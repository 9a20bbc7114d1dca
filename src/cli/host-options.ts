import type { Command } from 'commander';
import { firstReadMs, type Rules } from '../admission/rules.js';
import { UsageError } from '../base/errors.js';
import { formatBitRate, formatSize, formatTime } from '../base/units.js';
import { checkConfig, readConfig, rulesOf } from '../daemon/config-file.js';
import type { Config } from '../daemon/config-schema.js';
import * as values from '../daemon/config-values.js';
import { describeModel, modelOf, type ModelChoice } from '../disk/model-choice.js';
import { MODEL_NAMES } from '../disk/named-models.js';
import { DISKS_MAX } from '../simulation/capacity/array-plan.js';
import type { Host } from '../simulation/capacity/group-capacity.js';
import { argument, wholeNumber } from './options.js';

/** What `capacity` and `replay` are told of the host. */
export interface HostOptions {
  readonly config?: string;
  readonly diskModel?: ModelChoice | 'auto';
  readonly dir?: string;
  readonly disks?: number;
  readonly width?: number | 'all';
  readonly memory?: number;
  readonly link?: number;
  readonly round?: number;
  readonly workAhead: boolean;
  readonly epsilon?: number;
  readonly reserve?: number;
  readonly depth?: number;
  readonly seed: number;
}

export interface ChosenHost extends Host {
  /** A name stands for a drive's mechanics, and not only for its figures. */
  readonly choice: ModelChoice;
  /** Whether the disks were given, by --disks or by a configuration. */
  readonly hasArray: boolean;
  /** Where it differs from the configured host. */
  readonly notes: readonly string[];
}

export function addHostOptions(command: Command): Command {
  const count = wholeNumber(1, DISKS_MAX);
  const models = `${MODEL_NAMES.join(', ')}, auto (measured), or RATE,SWEEP,POSITION such as 180MB/s,13ms,8ms`;
  return command
    .option('--config <FILE>', "take the defaults of the options below from a daemon's configuration")
    .option('--disk-model <NAME>', `${models} (default: hdd-7200)`, argument(parseModel))
    .option('--disks <N>', 'disks in the array (default: the width)', argument(count))
    .option(
      '--width <W>',
      'disks that a title is striped over, or all (default: 1)',
      argument((text) => (text === 'all' ? text : count(text))),
    )
    .option(
      '--memory <SIZE>',
      "the host's memory for buffers (default: 1GiB for each disk)",
      argument(values.parseMemory),
    )
    .option('--link <RATE>', "the host's network link (default: no limit)", argument(values.parseBandwidth))
    .option('--round <TIME>', 'the length of a round (default: 250ms)', argument(values.parseRound))
    .option('--no-work-ahead', 'read one block of each stream a round, as the paper does')
    .option('--epsilon <E>', 'the fraction of bytes that may be late (default: 1e-6)', argument(values.parseEpsilon))
    .option('--reserve <SHARE>', 'disk time kept for starts and jumps (default: 0.03)', argument(values.parseReserve))
    .option('--depth <TIME>', 'the most play time that one read covers (default: 60s)', argument(values.parseDepth))
    .option('--seed <N>', 'the same seed gives the same result', argument(wholeNumber(0, 2 ** 32 - 1)), 1);
}

async function configOf({ config }: HostOptions): Promise<Config> {
  return config === undefined ? checkConfig({}) : readConfig(config);
}

/** For checks that should not wait until a disk is measured. */
export async function roundMsOf(options: HostOptions): Promise<number> {
  return options.round ?? rulesOf(await configOf(options)).roundMs;
}

/** `measure` is called for the model `auto`, with the configuration in force. */
export async function hostOf(
  options: HostOptions,
  measure: (config: Config) => Promise<ModelChoice>,
  defaultModel: ModelChoice | 'auto' = 'hdd-7200',
): Promise<ChosenHost> {
  const config = await configOf(options);
  const scheduler = rulesOf(config);
  const rules: Rules = {
    ...scheduler,
    roundMs: options.round ?? scheduler.roundMs,
    workAhead: options.workAhead && scheduler.workAhead,
    epsilon: options.epsilon ?? scheduler.epsilon,
    reserve: options.reserve ?? scheduler.reserve,
    depthMaxMs: options.depth ?? scheduler.depthMaxMs,
  };
  if (rules.depthMaxMs < firstReadMs(rules)) {
    throw new UsageError(`--depth is less than a first read; give ${formatTime(firstReadMs(rules))} or more`);
  }
  const given = {
    disks: options.disks ?? (config.disk.length || undefined),
    width: options.width ?? config.placement.width,
  };
  if (given.width === 'all' && given.disks === undefined) throw new UsageError('--width all needs --disks N');
  const width = given.width === 'all' ? given.disks! : given.width;
  // The daemon can use disks that are left over, but the model here has whole groups.
  const disks = options.disks ?? width * Math.max(1, Math.floor(config.disk.length / width));
  if (disks % width !== 0) throw new UsageError(`--disks is ${disks}, which is not a multiple of --width ${width}`);

  const models = [...config.disk, ...config.library].map(({ model, emulate }) =>
    model === 'auto' ? (emulate ?? model) : model,
  );
  const [configured] = models;
  const notes = [];
  const kinds = new Set(models.slice(0, config.disk.length).map((model) => JSON.stringify(model)));
  if (kinds.size > 1 && disks > 1 && options.diskModel === undefined)
    notes.push(
      "The configured disks' models differ, and all are taken to be like the first. --disk-model names another.",
    );
  if (options.disks === undefined && disks < config.disk.length)
    notes.push(`Only whole groups count: ${disks} of the ${config.disk.length} configured disks.`);
  const named = options.diskModel ?? configured ?? defaultModel;
  const choice = named === 'auto' ? await measure(config) : named;
  const memoryBytes = options.memory ?? config.memory * (options.config === undefined ? disks : 1);
  const linkBytesPerSecond = options.link ?? config.network.link;
  const hasArray = given.disks !== undefined;
  return { choice, model: modelOf(choice), rules, disks, width, memoryBytes, linkBytesPerSecond, hasArray, notes };
}

export function describeHost({
  choice,
  model,
  rules,
  disks,
  width,
  memoryBytes,
  linkBytesPerSecond,
  notes,
}: ChosenHost): string[] {
  const figures = typeof choice === 'string' ? `${choice} (${describeModel(model)})` : describeModel(model);
  const link = linkBytesPerSecond === undefined ? '' : `, link ${formatBitRate(linkBytesPerSecond)}`;
  const reading = rules.workAhead ? 'with work-ahead' : 'one block a round';
  return [
    `Disks: ${disks} of ${figures}, at width ${width}. Memory ${formatSize(memoryBytes)}${link}.`,
    `Rounds of ${formatTime(rules.roundMs)}, ${reading}. Epsilon ${rules.epsilon.toExponential()}.`,
    ...notes,
  ];
}

function parseModel(text: string): ModelChoice | 'auto' {
  const name = [...MODEL_NAMES, 'auto' as const].find((each) => each === text);
  if (name) return name;
  const [rate, sweep, position, ...rest] = text.split(',');
  if (position === undefined || rest.length > 0) {
    throw new UsageError(`Use ${MODEL_NAMES.join(', ')}, auto, or three figures such as 180MB/s,13ms,8ms.`);
  }
  const figures = values.modelFigures.safeParse({ rate, sweep, position });
  if (figures.success) return figures.data;
  throw new UsageError(figures.error.issues.map(({ path, message }) => `${String(path[0])}: ${message}`).join('; '));
}
