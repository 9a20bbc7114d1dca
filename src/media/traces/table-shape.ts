// Finds the table in the first lines of a file: its separator, its columns, its header and its first row.

import { Cells } from './cells.js';
import { isNamed, type Table } from './choose-layout.js';
import { columnsOf } from './columns.js';
import { lineError, quote } from './faults.js';
import { isFfprobeListing, packetPart } from './ffprobe-layout.js';
import { isBlank, isComment, isProse, isRow, namesIn, namesSize, namesTime, statedUnit, type Line } from './heading.js';
import { isNumber } from './numbers.js';
import { publishedLayout } from './published-layouts.js';
import { separatorOf } from './separator.js';
import { SEPARATORS, type TraceOptions } from './trace.js';

const COLUMNS_MAX = 256;

export interface TableShape extends Table {
  /** The lines above the first row. */
  readonly heading: readonly Line[];
  /** The line that names the columns. */
  readonly headerLine: number | undefined;
  /** Splits a row. The result holds until the next call. */
  readonly split: (text: string) => Cells;
}

/** `lines` holds no blank ones. */
export function shapeOf(lines: readonly Line[], options: TraceOptions): TableShape {
  const uncommented = lines.filter(({ text }) => !isComment(text));
  if (/^\[(PACKET|FRAME)\]/.test(uncommented[0]?.text ?? '')) {
    throw new Error("is in ffprobe's default format; list the packets with -of csv or -of json");
  }
  const isFfprobe = isFfprobeListing(uncommented.map(({ text }) => text).filter((text) => /\d/.test(text)));
  const dataOf = isFfprobe ? packetPart : withoutRemark;
  const filled = uncommented
    .map(({ text, line }) => ({ text: dataOf(text), line }))
    .filter(({ text }) => !isBlank(text));
  const plain = filled.filter(({ text }) => !isProse(text));
  const numbered = filled.filter(({ text }) => text.split(/[\s,;|"=]+/).some(isNumber));
  // Rows may be wordy too, if they hold a title or a file name.
  const likely = 2 * plain.length >= numbered.length ? plain : numbered;
  if (likely.length === 0) throw noRowsError(lines);

  const texts = likely.map(({ text }) => text);
  const above = lines.findLast(({ line }) => line < likely[0]!.line)?.text;
  const separator = options.separator ? SEPARATORS[options.separator] : separatorOf(texts, above);
  const cells = new Cells(separator);
  const keyedRow = isFfprobe ? texts.find((text) => /(^|[,;|\t"])\w+=/.test(text)) : undefined;
  const keys =
    keyedRow === undefined
      ? undefined
      : cells
          .split(keyedRow)
          .texts()
          .map((cell) => cell.replace(/=.*/, ''));
  const split = (text: string) => (keys ? cells.split(dataOf(text)).dropKeys(keys) : cells.split(dataOf(text)));

  const rows = texts.map((text) => split(text).texts());
  const width = commonest(rows.map(({ length }) => length));
  if (width > COLUMNS_MAX) throw lineError(likely[0]!.line, `has ${width} columns; a trace has one frame a line`);
  const columns = columnsOf(
    rows.filter(({ length }) => length === width),
    width,
  );
  if (!columns.some(({ isNumeric }) => isNumeric)) throw noRowsError(likely);

  // A layered trace opens with its counts of encodings and layers.
  const isLayered = publishedLayout(columns)?.layer !== undefined;
  const first = filled.find(({ text, line }) => {
    const row = split(text).texts();
    return !(isLayered && line === likely[0]!.line && row.length === 2) && isRow(text, row, columns);
  });
  if (!first) throw noRowsError(lines);
  const heading = lines.filter(({ line }) => line < first.line);

  const choices = [options.sizeColumn, options.timeColumn, options.frameColumn, options.trackColumn];
  const isWanted = (name: string) => namesSize(name) || namesTime(name) || choices.some((each) => isNamed(name, each));
  const header = keys ? undefined : namesIn(heading, columns, separator, isWanted);
  return {
    columns,
    names: keys ?? header?.names ?? [],
    namesAreDoubtful: header !== undefined && !/[,;|\t]|\S {2}/.test(header.text.replace(/(?<![,;|\s])[,;|\s]+$/, '')),
    isFfprobe,
    statedUnit: statedUnit(heading),
    heading,
    headerLine: header?.line,
    split,
  };
}

function withoutRemark(text: string): string {
  return text.includes('#') ? text.replace(/\s#(\s.*)?$/, '') : text;
}

/** In a tie, the one that comes last, since titles come first. */
function commonest(values: readonly number[]): number {
  const tallies = new Map<number, number>();
  let best = 0;
  for (const value of values) {
    tallies.set(value, (tallies.get(value) ?? 0) + 1);
    if (tallies.get(value)! >= (tallies.get(best) ?? 0)) best = value;
  }
  return best;
}

function noRowsError(lines: readonly Line[]): Error {
  const first = lines.find(({ text }) => !isComment(text));
  if (!first) return new Error('holds no frames');
  return new Error(`holds no frames: no rows of numbers follow line ${first.line}, ${quote(first.text)}`);
}
