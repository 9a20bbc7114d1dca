import { codeOf, messageOf, UsageError } from '../../../base/errors.js';
import { listOf } from '../../../base/wording.js';
import type { Queries } from '../../../cache/origin/keys.js';
import { isText, packagingOf } from '../../../media/traces/content.js';
import { quote } from '../../../media/traces/faults.js';
import { openInput, type Input } from '../../../media/traces/input.js';
import { textOf } from '../../../media/traces/lines.js';
import { SEPARATORS, type TraceOptions } from '../../../media/traces/trace.js';
import { AccessReader, isAccessLine } from './access-reader.js';
import { csvLayoutOf } from './csv-layout.js';
import { CsvReader } from './csv-reader.js';
import { DateReader } from './date-reader.js';
import type { DateOrder } from './dates.js';
import { LOG_LINE_LENGTH_MAX } from './limits.js';
import { forEachLogLine } from './log-lines.js';
import { LogRecords, type Reading } from './records.js';

/** A file's format is judged by this many lines. */
const SAMPLE_LINES = 100;

const SYSTEM_FAULTS = new Map([
  ['ENOENT', 'does not exist'],
  ['EACCES', 'may not be read by this user'],
  ['EISDIR', 'is a folder; name the logs in it'],
]);

export interface ReadingOptions extends Pick<TraceOptions, 'separator' | 'decimal' | 'skipLines'> {
  readonly queries?: Queries;
  readonly dateOrder?: DateOrder;
}

export interface LogFile {
  readonly file: string;
  format: 'common' | 'combined' | 'rondo' | 'csv' | 'empty';
  responses: number;
  /** Lines that were understood but are no business of a cache, by reason. */
  readonly leftOut: Record<string, number>;
  skippedLines: number;
  firstSkipped: { readonly line: number; readonly reason: string; readonly text: string } | null;
}

export interface Logs {
  readonly files: LogFile[];
  readonly records: LogRecords;
  readonly assumptions: Set<string>;
}

/** `-` is standard input. An error begins with the file's name, and a UsageError names the option that settles it. */
export async function readLogs(
  paths: readonly string[],
  options: ReadingOptions = {},
  onProgress: (share: number, path: string) => void = () => undefined,
): Promise<Logs> {
  const logs: Logs = { files: [], records: new LogRecords(), assumptions: new Set() };
  const dates = new DateReader(options.dateOrder);
  for (const [index, path] of paths.entries()) {
    const name = path === '-' ? 'standard input' : path;
    let input: Input | undefined;
    try {
      input = await openInput(path, (share) => onProgress((index + share) / paths.length, path));
      logs.files.push(await readLog(name, input, logs, dates, options));
    } catch (error) {
      const Kind = error instanceof UsageError ? UsageError : Error;
      throw new Kind(`${name}: ${SYSTEM_FAULTS.get(codeOf(error) ?? '') ?? messageOf(error)}`, { cause: error });
    } finally {
      input?.close();
    }
  }
  if (logs.records.responses.length === 0) {
    throw new Error(
      logs.files
        .map(
          (log) =>
            `${log.file}: has no usable line. ${lossesOf(log) || (log.format === 'empty' ? 'It is empty.' : 'It has only a header.')}`,
        )
        .join('\n'),
    );
  }
  dates.settle(logs.records.responses.fields.atMs);
  return logs;
}

/** Sentences on the lines that did not become responses. */
export function lossesOf({ leftOut, skippedLines, firstSkipped: first }: LogFile): string {
  const reasons = Object.entries(leftOut).map(([reason, count]) => `${count} ${reason}`);
  const which = skippedLines === 1 ? '1 line:' : `${skippedLines} lines. The first,`;
  return [
    ...(reasons.length > 0 ? [`Left out: ${listOf(reasons)}.`] : []),
    ...(first
      ? [`Skipped ${which} line ${first.line}${skippedLines === 1 ? '' : ','} ${first.reason}: ${quote(first.text)}.`]
      : []),
  ].join(' ');
}

async function readLog(file: string, input: Input, logs: Logs, dates: DateReader, options: ReadingOptions) {
  const packaging = packagingOf(input.head);
  if (packaging !== undefined) throw new Error(`is ${packaging}`);
  const { records } = logs;
  const log: LogFile = { file, format: 'empty', responses: 0, leftOut: {}, skippedLines: 0, firstSkipped: null };
  const sample: [text: string, line: number][] = [];
  let reader: AccessReader | CsvReader | undefined;

  const take = (text: string, line: number) => {
    const reading: Reading | undefined =
      text.length > LOG_LINE_LENGTH_MAX
        ? { skipped: `is longer than ${LOG_LINE_LENGTH_MAX} characters` }
        : reader!.read(text, line);
    if (!reading) return;
    const loss = 'key' in reading ? records.add(reading) : reading;
    if (!loss) {
      log.responses++;
      if (reader instanceof CsvReader) dates.keep(records.responses.length - 1);
    } else if ('leftOut' in loss) log.leftOut[loss.leftOut] = (log.leftOut[loss.leftOut] ?? 0) + 1;
    else if (log.skippedLines++ === 0) log.firstSkipped = { line, reason: loss.skipped, text: text.slice(0, 200) };
  };
  const begin = () => {
    reader = readerFor(
      sample.map(([text]) => text),
      dates,
      options,
    );
    if (reader instanceof CsvReader) for (const text of reader.assumptions) logs.assumptions.add(text);
    for (const [text, line] of sample) take(text, line);
    return reader;
  };
  await forEachLogLine(textOf(input), (text, line) => {
    if (line <= (options.skipLines ?? 0)) return;
    if (reader) take(text, line);
    else if (sample.push([text, line]) === SAMPLE_LINES) begin();
  });
  // Rotation leaves empty logs, which do no harm among others.
  if (sample.length > 0) log.format = (reader ?? begin()).format;
  if (log.skippedLines > 0 && log.responses === 0 && Object.keys(log.leftOut).length === 0) {
    if (!isText(input.head)) throw new Error('is not text, so it is no log');
    throw new Error(
      `has no usable line. ${lossesOf(log)}\nGive an nginx, Apache or Rondo access log, or a CSV of time, title, size and bytes watched.`,
    );
  }
  return log;
}

function readerFor(sample: readonly string[], dates: DateReader, options: ReadingOptions): AccessReader | CsvReader {
  const { queries = 'keep', separator, decimal } = options;
  const layout = sample.some(isAccessLine) ? undefined : csvLayoutOf(sample, separator && SEPARATORS[separator]);
  return layout ? new CsvReader(layout, dates, queries, decimal) : new AccessReader(queries);
}
