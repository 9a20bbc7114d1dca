// Numbers as people and spreadsheets write them. "1.542" is read only where something shows what its point means.

import { UsageError } from '../../base/errors.js';
import type { Cells } from './cells.js';
import { quote } from './faults.js';
import type { TraceOptions } from './trace.js';

export type Mark = '.' | ',';

const DECIMAL = /^[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?$/i;
const GROUPED = /^[-+\u2212]?[1-9]\d{0,2}([.,'\u2019_ \u00a0\u2009\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?$/;
const MISSING = /^(n\/?a|[-+]?nan|[-+]?inf(inity)?|null|none|[-?]|#(n\/a|name\?|(div\/0|value|ref|num|null)!))?$/i;

export function isNumber(text: string): boolean {
  return DECIMAL.test(text) || GROUPED.test(text);
}

/** An empty cell, or what programs write where they have no number. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** Good enough to tell what a column holds. */
export function roughValues(numbers: readonly string[]): number[] {
  const mark =
    decimalMarkOf(numbers) ??
    (numbers.every((text) => /^\d+[.,]\d{3}$/.test(text)) ? markIn(numbers[0] ?? '') : undefined);
  return numbers.map((text) => {
    const groupMark = GROUPED.exec(text)?.[1];
    return valueOf(groupMark === undefined || groupMark === mark ? text : withoutGroups(text));
  });
}

/** The mark of the first number that cannot be one with its thousands separated. */
export function decimalMarkOf(texts: readonly string[]): Mark | undefined {
  const proof = texts.find((text) => /[.,]\d/.test(text) && DECIMAL.test(text) && !GROUPED.test(text));
  return proof === undefined ? undefined : markIn(proof);
}

export class NumberColumn {
  private markCode: number;
  private readonly isMarkGiven: boolean;

  /** `mark` is the decimal mark, if the file has shown it. */
  constructor(
    readonly index: number,
    private mark: Mark | undefined,
    given: TraceOptions['decimal'],
  ) {
    this.isMarkGiven = given !== undefined;
    if (given) this.mark = given === 'point' ? '.' : ',';
    this.markCode = this.mark?.charCodeAt(0) ?? -1;
  }

  /** NaN if the cell holds no number. */
  read(cells: Cells, line: number): number {
    const value = cells.plainNumber(this.index, this.markCode);
    return Number.isNaN(value) ? this.readUnusual(cells.text(this.index), line) : value;
  }

  private readUnusual(text: string, line: number): number {
    const groupMark = GROUPED.exec(text)?.[1];
    if (groupMark !== undefined && groupMark !== this.mark) {
      if (!this.isMarkGiven) throw thousandsError(text, groupMark, line);
      text = withoutGroups(text);
    }
    if (!DECIMAL.test(text)) return NaN;
    const mark = markIn(text);
    if (mark && !this.mark) [this.mark, this.markCode] = [mark, mark.charCodeAt(0)];
    return !mark || mark === this.mark ? valueOf(text) : NaN;
  }
}

function thousandsError(text: string, groupMark: string, line: number): UsageError {
  const [ifThousands, ifFraction] = groupMark === '.' ? ['comma', 'point'] : ['point', 'comma'];
  const fix = DECIMAL.test(text)
    ? `is ambiguous: give --decimal ${ifThousands} if it means ${withoutGroups(text)}, ` +
      `or --decimal ${ifFraction} if it has a fraction`
    : `seems to have thousands separators: remove them, or give --decimal ${ifThousands}`;
  return new UsageError(`line ${line}: ${quote(text)} ${fix}`);
}

function markIn(text: string): Mark | undefined {
  return /[.,]/.exec(text)?.[0] as Mark | undefined;
}

function withoutGroups(text: string): string {
  return text.replaceAll(GROUPED.exec(text)![1]!, '');
}

function valueOf(decimal: string): number {
  return Number(decimal.replace(',', '.').replace('\u2212', '-'));
}
