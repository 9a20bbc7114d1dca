import type { Command } from 'commander';
import { printable } from '../base/text.js';
import { formatBitRate, formatSize, formatTime } from '../base/units.js';
import type { Report } from '../dashboard/report.js';
import { loadTrace, type Trace, type TraceOptions } from '../media/traces/load-trace.js';
import { formatFps } from '../media/traces/settle.js';
import { statisticsOf, type TraceStatistics } from '../media/traces/statistics.js';
import { addOutputOptions, print, tableOf, type OutputOptions } from './output.js';
import { withProgress } from './progress.js';
import { addTraceOptions } from './trace-options.js';

const EXAMPLES = `
Examples:
  rondo trace fixtures/traces/action.trace
  rondo trace sizes.dat --unit bits --fps 24
  ffprobe -v error -show_packets -of csv film.mkv | rondo trace - --json`;

export function addTrace(program: Command): void {
  const command = program
    .command('trace')
    .description('read a frame-size trace or a media file, and say what it holds')
    .argument('<FILE>', 'a trace, an ffprobe packet list or a media file; - is standard input')
    .addHelpText('after', EXAMPLES);
  addTraceOptions(addOutputOptions(command, { html: false })).action(run);
}

async function run(file: string, options: TraceOptions & OutputOptions): Promise<void> {
  const trace = await withProgress(`reading ${file}`, (onProgress) => loadTrace(file, options, onProgress));
  const { format, assumptions } = trace;
  const record = { file, format, ...statisticsOf(trace) };
  if (options.csv) for (const assumption of assumptions) console.error(printable(assumption));
  const csv = tableOf([record], Object.keys(record) as (keyof typeof record)[]);
  await print({ report: reportOf(file, trace, record), json: { ...record, assumptions }, csv }, options);
}

function reportOf(file: string, { format, assumptions }: Trace, statistics: TraceStatistics): Report {
  const rows = [
    ['format', format],
    ['frames', statistics.frames],
    ['frames a second', formatFps(statistics.fps)],
    ['duration', formatTime(1000 * statistics.durationSeconds)],
    ['size', formatSize(statistics.totalBytes)],
    ['mean frame', `${statistics.meanFrameBytes.toFixed(1)} bytes`],
    ['peak frame', `${Number(statistics.peakFrameBytes.toFixed(1))} bytes`],
    ['peak to mean', statistics.peakToMean],
    ['deviation to mean', statistics.coefficientOfVariation],
    ['mean rate', formatBitRate(statistics.meanBitsPerSecond / 8)],
    ['busiest second', formatBitRate(statistics.busiestSecondBitsPerSecond / 8)],
    ['rate of peak frame', formatBitRate(statistics.peakBitsPerSecond / 8)],
  ];
  return {
    title: file,
    sections: [{ table: { columns: ['file', file], rows } }, { heading: 'Assumptions', text: assumptions }],
  };
}
