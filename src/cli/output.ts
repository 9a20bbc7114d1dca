import { dirname } from 'node:path';
import { Option, type Command } from 'commander';
import fs from 'fs-extra';
import { writeDurably } from '../base/durable-file.js';
import { UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import type { Report, Table } from '../dashboard/report.js';
import { reportHtml } from '../dashboard/report-html.js';
import { reportText, tableCsv } from '../dashboard/report-text.js';

export interface OutputOptions {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly report?: string;
}

export interface Findings {
  readonly report: Report;
  readonly json: unknown;
  /** Plain numbers, under the names of the JSON fields. */
  readonly csv: Table;
  /** What the reader of the CSV must know too. It goes to standard error. */
  readonly notes?: readonly string[];
}

export function addOutputOptions(command: Command, { html }: { html: boolean }): Command {
  command.option('--json', 'print JSON').addOption(new Option('--csv', 'print CSV').conflicts('json'));
  if (!html) return command;
  return command
    .option('--report <FILE>', 'also write a self-contained HTML report with charts')
    .hook('preAction', () => checkReportPath(command.opts<OutputOptions>().report));
}

export async function print({ report, json, csv, notes = [] }: Findings, options: OutputOptions): Promise<void> {
  // The report comes first, since a closed pipe ends the command.
  if (options.report !== undefined) await writeDurably(options.report, reportHtml(report));
  if (options.csv) for (const note of notes) console.error(printable(note));
  if (options.json) console.log(JSON.stringify(json, null, 2));
  else process.stdout.write(options.csv ? tableCsv(csv) : reportText(report));
}

/** These fields of each record, as a table. */
export function tableOf<Key extends string>(
  records: readonly Record<Key, Table['rows'][0][0]>[],
  keys: readonly Key[],
): Table {
  return { columns: keys, rows: records.map((record) => keys.map((key) => record[key])) };
}

/** Checked before a long run. `--report *.dat` must not put a page in place of the first trace. */
async function checkReportPath(path: string | undefined): Promise<void> {
  if (path === undefined) return;
  const stats = await fs.stat(path).catch(() => undefined);
  if (stats && !(stats.isFile() && (stats.size === 0 || /\.html?$/i.test(path)))) {
    throw new UsageError(`--report: ${path} exists and is not an .html file; name another`);
  }
  await fs.access(dirname(path), fs.constants.W_OK).catch(() => {
    throw new UsageError(`--report: the folder ${dirname(path)} is missing or cannot be written to`);
  });
}
