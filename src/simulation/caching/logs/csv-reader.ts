import { UsageError } from '../../../base/errors.js';
import { parseRate, parseSize, parseTime } from '../../../base/units.js';
import { splitTarget, type Queries } from '../../../cache/origin/keys.js';
import { Cells } from '../../../media/traces/cells.js';
import { quote } from '../../../media/traces/faults.js';
import { LINE_LENGTH_MAX } from '../../../media/traces/limits.js';
import { decimalMarkOf, isMissing, isNumber, NumberColumn, roughValues } from '../../../media/traces/numbers.js';
import type { TraceOptions } from '../../../media/traces/trace.js';
import type { Role } from './csv-header.js';
import type { CsvLayout } from './csv-layout.js';
import type { DateReader } from './date-reader.js';
import type { Reading } from './records.js';

const DAY_MS = 86_400_000;
/** Spreadsheets count days from the end of 1899. */
const EPOCH_DAY = 25_569;

const AMOUNTS = ['size', 'watched', 'offset', 'duration', 'rate', 'cost'] as const;
type Amount = (typeof AMOUNTS)[number];

/** For a cell that has its own unit. */
const PARSERS: Record<Amount, (text: string) => number> = {
  size: parseSize,
  watched: parseSize,
  offset: parseSize,
  duration: (text) => parseTime(text.replace(/^(\d+):(\d\d):(\d\d(?:\.\d+)?)$/, '$1h$2m$3s')),
  rate: parseRate,
  cost: (text) => Number(/^\p{Sc}? ?([\d.]+)\s?\p{Sc}?$/u.exec(text)?.[1]),
};

export class CsvReader {
  readonly format = 'csv';
  readonly assumptions: string[] = [];
  private readonly cells: Cells;
  private readonly numbers: Partial<Record<Role, NumberColumn>> = {};
  /** The decimal mark that was given, or that a column has itself shown. */
  private readonly marks: Partial<Record<Role, string>> = {};
  private readonly countsDays: boolean;

  constructor(
    private readonly layout: CsvLayout,
    private readonly dates: DateReader,
    private readonly queries: Queries,
    decimal: TraceOptions['decimal'],
  ) {
    const { separator, headings, rows, header, width } = layout;
    this.cells = new Cells(separator);
    const roles = (['time', ...AMOUNTS] as const).filter((role) => headings[role]);
    const textsOf = (role: Role) => rows.map((row) => row[headings[role]!.index] ?? '').filter(isNumber);
    const shown = decimalMarkOf(roles.flatMap(textsOf));
    for (const role of roles) {
      const own = decimalMarkOf(textsOf(role));
      this.marks[role] = decimal ? { point: '.', comma: ',' }[decimal] : own;
      const mark = own ?? shown ?? (separator === ',' ? '.' : undefined);
      this.numbers[role] = new NumberColumn(headings[role]!.index, mark, decimal);
    }
    const times = textsOf('time');
    this.countsDays =
      headings.time!.scale === undefined &&
      times.some((text) => /[.,]\d{4}/.test(text)) &&
      roughValues(times).every((days) => days > 36_000 && days < 60_000);
    if (this.countsDays) this.assumptions.push("Times were read as a spreadsheet's day numbers.");
    if (header === undefined) {
      const rest = width > 4 ? ', and the rest were ignored' : '';
      this.assumptions.push(
        `With no known header, the columns were read as time, title, size and bytes watched${rest}.`,
      );
    }
  }

  /** Undefined for the header, which joined files repeat, and for a row of empty cells. */
  read(text: string, line: number): Reading | undefined {
    const { cells, layout } = this;
    if (text.length > LINE_LENGTH_MAX) return { skipped: `is longer than ${LINE_LENGTH_MAX} characters` };
    if (text === layout.header || cells.split(text).filledCount === 0) return undefined;
    if (cells.filledCount > layout.width) return { skipped: `has more than ${layout.width} cells` };
    const atMs = this.timeOf(line);
    if (Number.isNaN(atMs)) return this.unreadable('time');
    const title = this.text('title');
    if (title === '') return this.unreadable('title');
    const amounts = AMOUNTS.map((role) => this.amountOf(role, line));
    const isBad = (role: Amount, index: number) =>
      !(amounts[index]! >= 0 && amounts[index]! < 1e18) && (index < 2 || !isMissing(this.text(role)));
    const bad = AMOUNTS.find(isBad);
    if (bad) return this.unreadable(bad);
    const [size = NaN, watched = NaN, start = NaN, durationMs = NaN, bytesPerSecond = NaN, cost = NaN] = amounts;
    const offset = Math.round(start) || 0;
    return {
      atMs,
      key: (this.queries === 'keep' ? title : splitTarget(title)[0]).normalize(),
      viewer: 0,
      bytes: Math.round(watched),
      offset,
      durationMs,
      isRange: offset > 0,
      isFirst: offset === 0,
      sizeBytes: Math.round(size),
      bytesPerSecond,
      cost,
    };
  }

  private text(role: Role): string {
    const heading = this.layout.headings[role];
    return heading ? this.cells.text(heading.index) : '';
  }

  private unreadable(role: Role): Reading {
    const [text, name] = [this.text(role), role === 'watched' ? 'bytes watched' : role];
    return { skipped: text === '' ? `has no ${name}` : `has ${quote(text)} for its ${name}` };
  }

  private timeOf(line: number): number {
    const text = this.text('time');
    if (!isNumber(text) || /^20\d{12}$/.test(text)) {
      return this.dates.read(/^\d\d?:/.test(text) ? `${this.text('date')} ${text}`.trim() : text);
    }
    const value = /^\d+(\D)\d{3}\1/.test(text) ? roughValues([text])[0]! : this.numbers.time!.read(this.cells, line);
    if (this.countsDays) return Math.round((value - EPOCH_DAY) * DAY_MS);
    // Any date since 1973 shows its unit by its size.
    return (
      value *
      (this.layout.headings.time!.scale ?? (value < 1e11 ? 1000 : value < 1e14 ? 1 : value < 1e17 ? 1e-3 : 1e-6))
    );
  }

  private amountOf(role: Amount, line: number): number {
    const heading = this.layout.headings[role];
    if (!heading) return NaN;
    const scale = heading.scale ?? (role === 'duration' ? 1000 : 1);
    const plain = this.cells.plainNumber(heading.index, -1);
    if (!Number.isNaN(plain)) return plain * scale;
    const text = this.text(role);
    if (!isNumber(text)) return isMissing(text) ? NaN : withUnit(text, PARSERS[role]);
    // "1.234" is in doubt only where it may have a fraction, and bytes have none.
    const doubtful = /^[1-9]\d{0,2}([.,])\d{3}$/.exec(text)?.[1];
    const isWhole = scale === 1 && role !== 'cost' && role !== 'duration';
    if (doubtful && isWhole && doubtful !== this.marks[role]) return Number(text.replace(doubtful, ''));
    return scale * (doubtful ? this.numbers[role]!.read(this.cells, line) : roughValues([text])[0]!);
  }
}

function withUnit(text: string, parse: (text: string) => number): number {
  try {
    return parse(text.replace(/,(?=\d\d?(\D|$))/, '.'));
  } catch (error) {
    if (error instanceof UsageError) return NaN;
    throw error;
  }
}
