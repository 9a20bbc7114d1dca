import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { formatTime } from '../base/units.js';
import { numberBetween, timeBetween } from '../daemon/config-values.js';
import { DEFAULT_HABITS } from '../simulation/audience.js';
import type { MeasuredTitle } from '../simulation/capacity/capacity.js';
import { hostCapacity } from '../simulation/capacity/group-capacity.js';
import { replayOnDisk } from '../simulation/real-replay.js';
import type { ReplayPlan } from '../simulation/replay.js';
import { tiled } from '../simulation/tiling.js';
import { replayVirtually } from '../simulation/virtual-replay.js';
import { addHostOptions, hostOf, roundMsOf, type ChosenHost, type HostOptions } from './host-options.js';
import { withInterruption } from './interruption.js';
import { measuredModel } from './measured-model.js';
import { argument, wholeNumber } from './options.js';
import { addOutputOptions, print, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { replayFindings } from './replay-findings.js';
import { addTitleOptions, inputsOf, titlesOf, type TitleOptions } from './title-inputs.js';

const TITLES_MAX = 1000;
const STREAMS_MAX = 200_000;
/** Half a short run goes on arrivals, and a start takes two rounds. */
const ROUNDS_MIN = 8;

interface ReplayOptions extends HostOptions, TitleOptions, OutputOptions {
  readonly streams?: number;
  readonly duration?: number;
  readonly poisson?: boolean;
  readonly admitAll?: boolean;
  readonly ramp?: number;
  readonly watch?: number;
  readonly jumps?: number;
  readonly pauses?: number;
  readonly pause?: number;
  readonly playerBuffer?: number;
}

const EXAMPLES = `
Examples:
  rondo replay fixtures/traces/drama.trace --mean-rate 5Mbit --memory 2GiB
  rondo replay fixtures/traces/*.trace --disk-model paper-1999 --no-work-ahead --streams 16 --admit-all`;

export function addReplay(program: Command): void {
  const command = program
    .command('replay')
    .description("play titles through the daemon's scheduler and admission, on emulated disks in virtual time")
    .argument('<FILE...>', 'frame traces, media files or libraries');
  const perHour = argument(numberBetween('0', '3600'));
  addHostOptions(addTitleOptions(command))
    .option('--dir <DIR>', 'read the disk that this folder is on, in real time (default model: auto)')
    .option(
      '--streams <N>',
      'viewers offered at a time (default: as many as are admitted)',
      argument(wholeNumber(1, STREAMS_MAX)),
    )
    .option('--duration <TIME>', 'how long (default: 1h, or 60s with --dir)', argument(timeBetween('1s', '365d')))
    .option('--poisson', 'viewers arrive at random, --streams of them on average, and not as others leave')
    .option('--admit-all', 'refuse nobody, to see what admission prevents')
    .option(
      '--ramp <TIME>',
      'over which the first viewers arrive (default: 60s, or half the run)',
      argument(timeBetween('0s', '1d')),
    )
    .option('--watch <TIME>', "a viewer's mean stay (default: 30m)", argument(timeBetween('1s', '365d')))
    .option('--jumps <N>', "a viewer's jumps in an hour (default: 6)", perHour)
    .option('--pauses <N>', "a viewer's pauses in an hour (default: 2)", perHour)
    .option('--pause <TIME>', 'the mean length of a pause (default: 20s)', argument(timeBetween('1s', '1d')))
    .option(
      '--player-buffer <TIME>',
      'what a player fetches ahead (default: 0s, the worst case)',
      argument(timeBetween('0s', '10m')),
    );
  addOutputOptions(command, { html: true })
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], options: ReplayOptions) => {
      const { dir } = options;
      if (dir !== undefined && ((options.disks ?? 1) > 1 || (options.width ?? 1) !== 1)) {
        throw new UsageError('--dir reads one disk, so it does not go with --disks or --width');
      }
      const roundMs = await roundMsOf(options);
      if (durationOf(options) < ROUNDS_MIN * roundMs) {
        throw new UsageError(
          `--duration is under ${ROUNDS_MIN} rounds; give ${formatTime(ROUNDS_MIN * roundMs)} or more`,
        );
      }
      const read = await readTitles(paths, options, roundMs);
      const host = await hostOf(
        dir === undefined ? options : { ...options, disks: 1, width: 1 },
        (config) => measuredModel(config, dir, paths[0]),
        dir === undefined ? undefined : 'auto',
      );
      const titles = read.map((title) => tiled(title, host.rules));
      const plan = planOf(titles, host, options);
      const result = await withProgress('replaying', (onProgress) =>
        dir === undefined
          ? replayVirtually(plan, host, onProgress)
          : withInterruption((signal) => replayOnDisk(plan, host, dir, { signal, onProgress })),
      );
      await print(replayFindings(titles, plan, host, result, dir), options);
    });
}

async function readTitles(paths: readonly string[], options: TitleOptions, roundMs: number): Promise<MeasuredTitle[]> {
  const inputs = await inputsOf(paths);
  if (inputs.length > TITLES_MAX)
    throw new UsageError(`a replay takes up to ${TITLES_MAX} titles, and these are ${inputs.length}`);
  return withProgress('reading', async (onProgress) => {
    const titles = [];
    for await (const title of titlesOf(inputs, options, onProgress, roundMs)) titles.push(title);
    return titles;
  });
}

function durationOf({ duration, dir }: ReplayOptions): number {
  return duration ?? (dir === undefined ? 3_600_000 : 60_000);
}

function planOf(titles: readonly MeasuredTitle[], host: ChosenHost, options: ReplayOptions): ReplayPlan {
  const admitted = () => hostCapacity(titles, host).streams;
  const durationMs = durationOf(options);
  const habits = {
    streams: options.streams ?? Math.max(1, Math.min(STREAMS_MAX, admitted())),
    poisson: options.poisson ?? DEFAULT_HABITS.poisson,
    rampMs: options.ramp ?? Math.min(DEFAULT_HABITS.rampMs, durationMs / 2),
    watchMs: options.watch ?? DEFAULT_HABITS.watchMs,
    jumpsPerHour: options.jumps ?? DEFAULT_HABITS.jumpsPerHour,
    pausesPerHour: options.pauses ?? DEFAULT_HABITS.pausesPerHour,
    pauseMs: options.pause ?? DEFAULT_HABITS.pauseMs,
    playerBufferMs: options.playerBuffer ?? DEFAULT_HABITS.playerBufferMs,
  };
  const { rules, width, linkBytesPerSecond } = host;
  return {
    titles,
    rules,
    habits,
    width,
    linkBytesPerSecond,
    durationMs,
    seed: options.seed,
    admitsAll: options.admitAll,
  };
}
