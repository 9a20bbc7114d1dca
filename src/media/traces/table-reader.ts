// Reads a table in one pass: the first lines are held back until they have shown its shape.

import { messageOf, UsageError } from '../../base/errors.js';
import { counted, listOf } from '../../base/wording.js';
import { chooseLayout, type FullLayout } from './choose-layout.js';
import { lineError, quote } from './faults.js';
import { isBlank, isComment, statedFps, type Line } from './heading.js';
import { skippedLinesMax } from './limits.js';
import { forEachLine } from './lines.js';
import { RowReader } from './row-reader.js';
import { shapeOf, type TableShape } from './table-shape.js';
import type { Reading, TraceOptions } from './trace.js';
import { MIXED_TRACKS_NOTE } from './tracks.js';

const SAMPLE_LINES = 600;
const SAMPLE_COMMENTS = 200;
const TITLES_NAMED_MAX = 3;

const SUMMARY = /^\W*(total|sum|mean|average|max|min)\b/i;

/** Among fewer frames, the last may equal the sum of the others by chance. */
const SUMMED_FRAMES_MIN = 8;

export async function readTable(text: AsyncIterable<string>, options: TraceOptions): Promise<Reading> {
  const reader = new TableReader(options);
  await forEachLine(text, (row, line) => reader.take(row, line));
  return reader.finish();
}

interface KnownTable {
  readonly shape: TableShape;
  readonly layout: FullLayout;
  readonly rowReader: RowReader;
}

class TableReader {
  private readonly sample: Line[] = [];
  private table: KnownTable | undefined;
  private rows = 0;
  private comments = 0;
  private blanks = 0;
  private lastText = '';
  private lastLine = 0;

  constructor(private readonly options: TraceOptions) {}

  take(text: string, line: number): void {
    if (line - this.rows > skippedLinesMax(this.rows)) throw lineError(line, 'too many lines so far hold no frame');
    if (line <= (this.options.skipLines ?? 0)) return;
    const code = text.charCodeAt(0);
    // Digits and letters begin neither a comment nor a blank row.
    const mayBeSkipped = !((code >= 48 && code <= 57) || (code >= 97 && code <= 122));
    if (mayBeSkipped && isBlank(text)) this.blanks++;
    else if (mayBeSkipped && isComment(text)) this.takeComment(text, line);
    else if (this.table) this.readRow(this.table, text, line);
    else if (this.sample.push({ text, line }) >= SAMPLE_LINES) this.start();
  }

  finish(): Reading {
    const { shape, layout, rowReader } = this.table ?? this.start();
    const { sizes, times, notes } = rowReader.finish();
    this.refuseSummary(sizes);
    const columnName = (index: number) =>
      `column ${index + 1}${shape.names[index] ? ` (${quote(shape.names[index])})` : ''}`;
    const isMixed = shape.isFfprobe && layout.track === undefined && layout.kind === undefined;
    const isSummed = layout.frame !== undefined && layout.layer === undefined;
    return {
      format: layout.format,
      sizes,
      unit: layout.unit,
      statedFps: statedFps(shape.heading),
      times,
      timeUnit: layout.timeUnit ?? (layout.time === undefined ? 's' : undefined),
      timeSource: `the ${layout.time === undefined ? 'durations' : 'times'} in ${columnName(layout.time ?? layout.duration ?? 0)}`,
      timesAreDoubtful: layout.timesAreDoubtful === true,
      notes: [
        `Frame sizes are in ${columnName(layout.size)}, because ${layout.reason}.`,
        ...notes,
        ...(isSummed ? [`Neighbouring rows that agree in ${columnName(layout.frame)} are added into one frame.`] : []),
        ...(isMixed ? [MIXED_TRACKS_NOTE] : []),
        ...this.skippedNote(shape),
      ],
    };
  }

  private takeComment(text: string, line: number): void {
    if (++this.comments <= SAMPLE_COMMENTS && !this.table) this.sample.push({ text, line });
  }

  private start(): KnownTable {
    const shape = shapeOf(this.sample, this.options);
    const layout = chooseLayout(shape, this.options);
    const table = (this.table = { shape, layout, rowReader: new RowReader(shape, layout, this.options) });
    for (const { text, line } of this.sample.splice(0).slice(shape.heading.length)) {
      try {
        if (!isComment(text)) this.readRow(table, text, line);
      } catch (error) {
        if (this.rows > 0 || error instanceof UsageError) throw error;
        throw new Error(`${messageOf(error)}; if the line is a title, give --skip-lines ${line}`, { cause: error });
      }
    }
    return table;
  }

  private readRow({ shape, rowReader }: KnownTable, text: string, line: number): void {
    const cells = shape.split(text);
    if (cells.filledCount === 0 && shape.isFfprobe) return;
    rowReader.read(cells, text, line);
    this.rows++;
    this.lastText = text;
    this.lastLine = line;
  }

  /** A spreadsheet's total would pass for one enormous frame. */
  private refuseSummary(sizes: Float64Array): void {
    const last = sizes.at(-1)!;
    let others = -last;
    for (let index = 0; index < sizes.length; index++) others += sizes[index]!;
    const isSum = sizes.length > SUMMED_FRAMES_MIN && last > 0 && Math.abs(others - last) < 1e-9 * last;
    if (isSum || SUMMARY.test(this.lastText)) {
      throw lineError(this.lastLine, `${quote(this.lastText)} sums up the rows above and is no frame; remove it`);
    }
  }

  private skippedNote({ heading, headerLine }: TableShape): string[] {
    const titles = heading.filter(({ text, line }) => !isComment(text) && line !== headerLine);
    const { skipLines = 0 } = this.options;
    const parts = [
      skipLines > 0 && `the first ${counted(skipLines, 'line')} (--skip-lines)`,
      ...titles.slice(0, TITLES_NAMED_MAX).map(({ text, line }) => `line ${line} (${quote(text)}) as a heading`),
      titles.length > TITLES_NAMED_MAX && counted(titles.length - TITLES_NAMED_MAX, 'more heading'),
      heading.some(({ text, line }) => line === headerLine && !isComment(text)) && `the header on line ${headerLine!}`,
      this.comments > 0 && counted(this.comments, 'comment line'),
      this.blanks > 0 && counted(this.blanks, 'blank line'),
    ].filter((part) => part !== false);
    return parts.length > 0 ? [`Skipped ${listOf(parts)}.`] : [];
  }
}
