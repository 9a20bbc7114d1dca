import { fileURLToPath } from 'node:url';
import { Option, type Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { parseMemory, rateBetween, sizeBetween, timeBetween } from '../daemon/config-values.js';
import { benchReport, modelSetting } from '../dashboard/bench-report.js';
import type { DiskModel } from '../disk/model.js';
import { Timeline } from '../media/timeline.js';
import { viewersCarried } from '../simulation/disk-bench/viewers-carried.js';
import { withInterruption } from './interruption.js';
import { argument, typedPath } from './options.js';
import { addOutputOptions, print, tableOf, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';

const VARIABLE_TRACE = fileURLToPath(new URL('../../fixtures/traces/drama.trace', import.meta.url));
const SECTOR_BYTES = 4096;
const DEFAULTS = {
  duration: '30s',
  blockSizes: '4KiB,64KiB,256KiB,1MiB,4MiB,16MiB',
  size: '1GiB',
  memory: '1GiB',
  rates: '2Mbit,5Mbit,10Mbit,25Mbit',
};
const CSV_FIELDS = [
  'pattern',
  'blockBytes',
  'bytesPerSecond',
  'readsPerSecond',
  'count',
  'p50Ms',
  'p95Ms',
  'p99Ms',
  'maxMs',
] as const;

interface BenchOptions extends OutputOptions {
  readonly duration: number;
  readonly blockSizes: number[];
  readonly size: number;
  readonly memory: number;
  readonly rates: number[];
  readonly model: boolean;
}

export function addBench(program: Command): void {
  const command = program
    .command('bench')
    .description("measure a disk through the daemon's read path, fit its model, and count the viewers that it carries")
    .argument('<DIR>', 'a folder on the disk: its large files are read, or else a scratch file is made and removed');
  const option = (flags: string, description: string, parse: (text: string) => unknown, fallback: string) =>
    command.addOption(new Option(flags, description).argParser(argument(parse)).default(parse(fallback), fallback));
  option('--duration <TIME>', 'about how long to take in all', timeBetween('100ms', '24h'), DEFAULTS.duration);
  option('--block-sizes <LIST>', 'the sizes of the reads', listOf(parseBlockSize), DEFAULTS.blockSizes);
  option('--size <SIZE>', 'the most that a scratch file may take', sizeBetween('8MiB', '1TiB'), DEFAULTS.size);
  option('--memory <SIZE>', "the daemon's memory, for counting viewers", parseMemory, DEFAULTS.memory);
  option('--rates <LIST>', 'mean bit rates to count viewers at', listOf(rateBetween('8kbit', '1Gbit')), DEFAULTS.rates);
  command.option('--no-model', 'only time the reads');
  addOutputOptions(command, { html: true })
    .addHelpText('after', '\nExample:\n  rondo bench /srv/media --memory 2GiB --report disk.html')
    .action(bench);
}

async function bench(folder: string, options: BenchOptions): Promise<void> {
  if (folder === '') throw new UsageError('name a folder on the disk to be measured');
  const { duration: durationMs, blockSizes, size: wantedBytes, memory: memoryBytes, model: fitsModel } = options;
  const plan = { folder: typedPath(folder), durationMs, blockSizes, wantedBytes, memoryBytes, fitsModel };
  // The other commands start sooner without the threads' modules.
  const { benchDisk } = await import('../simulation/disk-bench/disk-bench.js');
  const result = await withInterruption((signal) =>
    withProgress('starting', (onProgress) => benchDisk(plan, signal, onProgress)),
  );
  const { model, reads, warnings } = result;
  if (reads.length === 0) throw new Error(warnings.join('\n'));
  const findings = { ...result, memoryBytes, viewers: model ? await viewersOf(model, options) : [] };
  // CSV has no place for them.
  if (options.csv) for (const warning of warnings) console.error(`rondo: warning: ${printable(warning)}`);
  const json = { ...findings, configuration: model && modelSetting(model) };
  await print({ report: benchReport(findings), json, csv: tableOf(reads, CSV_FIELDS) }, options);
}

async function viewersOf(model: DiskModel, { memory, rates }: BenchOptions) {
  const { loadTrace } = await import('../media/traces/load-trace.js');
  const { frameBytes, fps } = await loadTrace(VARIABLE_TRACE, {});
  return viewersCarried(model, memory, Timeline.ofFrames(frameBytes, fps), rates);
}

function listOf(parse: (text: string) => number): (text: string) => number[] {
  return (text) => [...new Set(text.split(',').map(parse))].sort((a, b) => a - b);
}

function parseBlockSize(text: string): number {
  const bytes = sizeBetween('4KiB', '256MiB')(text);
  if (bytes % SECTOR_BYTES === 0) return bytes;
  throw new UsageError(
    `${text.trim()} is not a multiple of 4KiB, as direct reads must be; give sizes such as 64KiB or 1MiB`,
  );
}
