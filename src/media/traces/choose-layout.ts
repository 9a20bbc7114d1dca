// Which column holds what. The options come first, then the header, a known layout, and what the values allow.

import { UsageError } from '../../base/errors.js';
import { listOf } from '../../base/wording.js';
import { counts, isConstant, isWhole, most, rises, RISING_ROWS_MIN, type Column } from './columns.js';
import { quote } from './faults.js';
import { FFPROBE_UNIT, ffprobeLayout, fullest, isFlagsColumn } from './ffprobe-layout.js';
import { namesSize, namesTime, sizeUnitIn, timeUnitIn, wordsOf } from './heading.js';
import type { Layout } from './layout.js';
import { publishedLayout } from './published-layouts.js';
import type { ColumnChoice, Evidence, SizeUnit, TraceOptions } from './trace.js';

export interface Table {
  readonly columns: readonly Column[];
  /** Empty without a header. */
  readonly names: readonly string[];
  /** The names are words with single spaces between them, and may be only a title. */
  readonly namesAreDoubtful: boolean;
  readonly isFfprobe: boolean;
  readonly statedUnit: Evidence<SizeUnit> | undefined;
}

export type FullLayout = Layout & { readonly size: number };

export function chooseLayout(table: Table, options: TraceOptions): FullLayout {
  const own = ownLayout(table);
  const place = (option: string, choice: ColumnChoice | undefined) =>
    choice === undefined ? undefined : findColumn(table, option, choice);
  const givenSize = place('--size-column', options.sizeColumn);
  const givenTime = place('--time-column', options.timeColumn);
  const size = givenSize ?? own.size;
  if (size === undefined) {
    const firstRow = quote(table.columns.map(({ texts }) => texts[0]).join(' '));
    throw new UsageError(
      `nothing shows which column of ${firstRow} holds the frame sizes: give --size-column (1 to ` +
        `${table.columns.length}), and --time-column or --fps`,
    );
  }
  const time = givenTime ?? (own.time === size ? undefined : own.time);
  const isOwnSize = size === own.size;
  const overruled = own.size === undefined || isOwnSize ? '' : `, though the file points to column ${own.size + 1}`;
  const name = table.names[size] ?? '';
  const namedUnit = sizeUnitIn(name);
  return {
    ...own,
    reason: givenSize === undefined ? own.reason : `--size-column says so${overruled}`,
    size,
    unit:
      (namedUnit && { value: namedUnit, reason: `the column is headed ${quote(name)}` }) ??
      table.statedUnit ??
      (isOwnSize || table.isFfprobe ? own.unit : undefined),
    time,
    timeUnit: timeUnitIn(table.names[time ?? -1] ?? '') ?? (time === own.time ? own.timeUnit : undefined),
    timesAreDoubtful: givenTime === undefined && options.timeUnit === undefined && own.timesAreDoubtful === true,
    frame: place('--frame-column', options.frameColumn) ?? own.frame,
    track: place('--track-column', options.trackColumn) ?? own.track,
  };
}

export function isNamed(name: string, choice: ColumnChoice | undefined): boolean {
  if (typeof choice !== 'string') return false;
  const wanted = wordsOf(choice).join(' ');
  const spellings = [name, name.replace(/[[(].*/, '')].map((text) => wordsOf(text).join(' '));
  return wanted !== '' && spellings.includes(wanted);
}

function findColumn({ columns, names }: Table, option: string, choice: ColumnChoice): number {
  if (typeof choice === 'number') {
    if (Number.isInteger(choice) && choice >= 1 && choice <= columns.length) return choice - 1;
    throw new UsageError(`${option} is ${choice}, but the rows have columns 1 to ${columns.length}`);
  }
  const exact = columns.filter(({ index }) => names[index] === choice);
  const found = exact.length > 0 ? exact : columns.filter(({ index }) => isNamed(names[index] ?? '', choice));
  if (found.length === 1) return found[0]!.index;
  const known = names.length > 0 ? `the header has ${listOf(names.map(quote))}` : 'no header has that name';
  throw new UsageError(`${option} is ${quote(choice)}, but ${known}; give the column's number`);
}

function ownLayout(table: Table): Layout {
  const known = table.isFfprobe ? ffprobeLayout(table.columns) : publishedLayout(table.columns);
  const named = namedLayout(table);
  if (!named) return known ?? inferredLayout(table.columns);
  if (!known || table.isFfprobe) return named;
  if (known.size === named.size) return { ...known, time: named.time ?? known.time };
  return table.namesAreDoubtful ? known : named;
}

function namedLayout({ columns, names, namesAreDoubtful, isFfprobe }: Table): Layout | undefined {
  const nameOf = ({ index }: Column) => names[index] ?? '';
  const called = (pattern: RegExp) => columns.find((column) => pattern.test(nameOf(column)))?.index;
  const numeric = columns.filter(({ isNumeric }) => isNumeric);
  const namedSizes = columns.filter((column) => namesSize(nameOf(column)));
  // A size column without numbers is an error, and no reason to take another.
  const sizes =
    namesAreDoubtful || namedSizes.some(({ isNumeric }) => isNumeric)
      ? namedSizes.filter(({ isNumeric }) => isNumeric)
      : namedSizes;
  const isPromised = isFfprobe ? names.length > 0 : !namesAreDoubtful && names.some(namesSize);
  if ((columns.length === 1 && !isFfprobe) || (sizes.length === 0 && !isPromised)) return undefined;
  const plain = sizes.filter((column) =>
    /^(frame |pkt )?size( bits?| bytes?)?$/.test(wordsOf(nameOf(column)).join(' ')),
  );
  const best = plain.length > 0 ? plain : sizes;
  const size = best.length === 1 ? best[0] : undefined;
  // "Frame sizes" above two columns is a header only if the first column could be a frame's number.
  if (namesAreDoubtful && /^frames?$/i.test(names[0] ?? '') && !counts(columns[0]!)) return undefined;

  const time = fullest(numeric.filter((column) => namesTime(nameOf(column))))?.index;
  const hasFfprobeNames = called(/^(pkt_size|[pd]ts_time)$/) !== undefined || columns.some(isFlagsColumn);
  const isProbed = isFfprobe || hasFfprobeNames;
  return {
    format: isProbed ? 'ffprobe CSV' : 'table',
    reason: 'of its name',
    size: size?.index,
    unit: isProbed ? FFPROBE_UNIT : undefined,
    time,
    duration: time === undefined ? called(/^(pkt_)?duration_time$/) : undefined,
    track: called(/^stream_index$/),
    kind: called(/^(codec|media)_type$/),
  };
}

function inferredLayout(columns: readonly Column[]): Layout {
  const numeric = columns.filter(({ isNumeric }) => isNumeric);
  if (numeric.length === 1) {
    const format = columns.length === 1 ? 'one size a line' : 'table';
    return { format, reason: 'no other column holds numbers', size: numeric[0]!.index };
  }
  const [first, second] = numeric as [Column, Column];
  const isOrdered = counts(first) || rises(first);
  const mayBeSizes = isWhole(second) && !counts(second) && (!rises(second) || second.values.length < RISING_ROWS_MIN);
  if (numeric.length === 2 && isOrdered && mayBeSizes) {
    const time = counts(first) ? undefined : first.index;
    return {
      format: 'table',
      reason: 'the other column of numbers rises',
      size: second.index,
      time,
      timesAreDoubtful: true,
    };
  }
  const varied = numeric.filter((column) => !counts(column) && !isConstant(column));
  const clocks = varied.filter(rises);
  const sizes = varied.filter((column) => !clocks.includes(column) && most(column.values, (value) => value >= 0));
  // With a constant column in the table, the one that varies may be a quality beside a constant size.
  const isPlain = sizes.length === 1 && !numeric.some((column) => isConstant(column) && column.values[0]! > 99);
  return {
    format: 'table',
    reason: 'the other columns rise, stay the same or hold words',
    size: isPlain ? sizes[0]!.index : undefined,
    time: clocks.length === 1 ? clocks[0]!.index : undefined,
    timesAreDoubtful: true,
  };
}
