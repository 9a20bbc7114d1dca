import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { numberBetween } from '../daemon/config-values.js';
import {
  planCapacity,
  SAMPLE_TITLES_MAX,
  titleCapacity,
  type MeasuredTitle,
  type TitleCapacity,
} from '../simulation/capacity/capacity.js';
import type { Host } from '../simulation/capacity/group-capacity.js';
import { capacityFindings } from './capacity-findings.js';
import { addHostOptions, hostOf, type HostOptions } from './host-options.js';
import { measuredModel } from './measured-model.js';
import { argument, wholeNumber } from './options.js';
import { addOutputOptions, print, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { nameShortener, withShortNames } from './short-names.js';
import { addTitleOptions, inputsOf, titlesOf, type TitleOptions } from './title-inputs.js';

interface CapacityOptions extends HostOptions, TitleOptions, OutputOptions {
  readonly viewers: number;
  readonly zipf: number;
  readonly titlesPerDisk?: number;
  readonly streamsPerGroup?: number[];
  readonly summary?: boolean;
}

const EXAMPLES = `
Examples:
  rondo capacity fixtures/traces/*.trace --mean-rate 5Mbit --memory 2GiB
  rondo capacity ~/Videos --disk-model auto --disks 12 --viewers 2000 --report plan.html`;

export function addCapacity(program: Command): void {
  const command = program
    .command('capacity')
    .description("work out how many viewers a disk or an array carries, by the daemon's own admission test")
    .argument('[FILE...]', 'frame traces, media files or libraries, most popular first');
  const counts = (text: string) => text.split(',').map(wholeNumber(0, 100_000));
  addHostOptions(addTitleOptions(command))
    .option('--dir <DIR>', 'a folder on the disk that --disk-model auto measures (default: where the titles are)')
    .option('--viewers <N>', 'the audience to find enough disks for', argument(wholeNumber(1, 1e6)), 1000)
    .option('--zipf <EXPONENT>', 'how unequal demand is: 0 is even', argument(numberBetween('0', '5')), 1)
    .option('--titles-per-disk <N>', 'how many titles a disk has room for', argument(wholeNumber(1, 1e6)))
    .option(
      '--streams-per-group <LIST>',
      "in place of files: each title's streams on a group, such as 12,15,11",
      argument(counts),
    )
    .option('--summary', 'leave out the titles, and give the array and the advice');
  addOutputOptions(command, { html: true })
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], options: CapacityOptions) => {
      if (paths.length > 0 === (options.streamsPerGroup !== undefined)) {
        throw new UsageError('name traces, media files or libraries, or give --streams-per-group, but not both');
      }
      const host = await hostOf(options, (config) => measuredModel(config, options.dir, paths[0]));
      const { titles, sample } = options.streamsPerGroup
        ? { titles: givenTitles(options.streamsPerGroup, host), sample: [] }
        : await measureTitles(paths, options, host);
      const question = { ...options, hasArray: host.hasArray };
      const { json, csv, summary, report } = options;
      const showsPlan = !(json || csv) || summary || report !== undefined || (json && host.hasArray);
      const shorten = nameShortener(titles.map(({ file }) => file));
      const plan = showsPlan
        ? await withProgress('planning', (onProgress) =>
            Promise.resolve(
              planCapacity(
                withShortNames(titles, shorten),
                withShortNames(sample, shorten),
                host,
                question,
                onProgress,
              ),
            ),
          )
        : undefined;
      await print(capacityFindings(titles, plan, host, question), options);
    });
}

function givenTitles(counts: readonly number[], { width }: Host): TitleCapacity[] {
  return counts.map((streams, index) => ({ file: `title ${index + 1}`, width, streams, assumptions: [] }));
}

async function measureTitles(paths: readonly string[], options: TitleOptions, host: Host) {
  const inputs = await inputsOf(paths);
  const titles: TitleCapacity[] = [];
  const sample: MeasuredTitle[] = [];
  const every = Math.ceil(inputs.length / SAMPLE_TITLES_MAX);
  await withProgress('reading', async (onProgress) => {
    for await (const title of titlesOf(inputs, options, onProgress, host.rules.roundMs)) {
      if (titles.length % every === 0) sample.push(title);
      titles.push(titleCapacity(title, host));
    }
  });
  return { titles, sample };
}
