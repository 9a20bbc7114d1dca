import { UsageError } from '../../../base/errors.js';
import { quote } from '../../../media/traces/faults.js';
import { Columns } from './columns.js';
import { parseDate, type DateOrder } from './dates.js';

/**
 * Whether 01/02/2024 is in January may show only in the last line of the last log. So such dates are read with the
 * day first, and corrected at the end.
 */
export class DateReader {
  private readonly doubts = new Columns({ row: new Uint32Array(), shiftMs: new Float64Array() });
  private firstDoubt: string | undefined;
  private shiftMs = 0;
  private hasSeveralShifts = false;
  private lastShiftMs: number | undefined;
  private text = '';

  constructor(private order: DateOrder | undefined) {}

  read(text: string): number {
    this.shiftMs = 0;
    if (this.order) return parseDate(text, this.order);
    const dayFirst = parseDate(text, 'dmy');
    if (!/^\D*\d\d?[-/ ]\d/.test(text)) return dayFirst;
    const monthFirst = parseDate(text, 'mdy');
    if (Number.isNaN(dayFirst) !== Number.isNaN(monthFirst)) this.order = Number.isNaN(dayFirst) ? 'mdy' : 'dmy';
    else if (!Number.isNaN(dayFirst)) this.doubt(text, monthFirst - dayFirst);
    return this.order === 'mdy' ? monthFirst : dayFirst;
  }

  /** The date last read has become this row of the responses. */
  keep(row: number): void {
    if (this.shiftMs === 0) return;
    const index = this.doubts.add();
    this.doubts.fields.row[index] = row;
    this.doubts.fields.shiftMs[index] = this.shiftMs;
    this.firstDoubt ??= this.text;
    this.shiftMs = 0;
  }

  /** Within one day the order makes no difference. */
  settle(atMs: Float64Array): void {
    if (!this.order && this.hasSeveralShifts && this.firstDoubt !== undefined) {
      throw new UsageError(
        `the date ${quote(this.firstDoubt)} is ambiguous: give --date-order dmy if the day comes first, or mdy if the month does`,
      );
    }
    if (this.order !== 'mdy') return;
    const { row, shiftMs } = this.doubts.fields;
    for (let index = 0; index < this.doubts.length; index++) atMs[row[index]!]! += shiftMs[index]!;
  }

  private doubt(text: string, shiftMs: number): void {
    this.hasSeveralShifts ||= shiftMs !== (this.lastShiftMs ?? shiftMs);
    this.shiftMs = this.lastShiftMs = shiftMs;
    this.text = text;
  }
}
