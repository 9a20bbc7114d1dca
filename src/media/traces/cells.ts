import { LINE_LENGTH_MAX } from './limits.js';

const [TAB, SPACE, QUOTE, MINUS, POINT, ZERO, NINE, EQUALS] = [9, 32, 34, 45, 46, 48, 57, 61];

/** Up to here digits add up exactly, and one division rounds as `Number` would. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** The cells of one line at a time, kept as offsets: a million rows have no time for a string for each cell. */
export class Cells {
  /** With the empty cells at the end. */
  count = 0;
  /** Without them. */
  filledCount = 0;
  private line = '';
  private readonly starts = new Int32Array(LINE_LENGTH_MAX + 1);
  private readonly ends = new Int32Array(LINE_LENGTH_MAX + 1);

  /** A space stands for any run of spaces and tabs. */
  constructor(readonly separator: string) {}

  split(line: string): this {
    this.line = line;
    this.count = this.filledCount = 0;
    if (this.separator === ' ') this.splitAtBlanks();
    else this.splitAtSeparators();
    return this;
  }

  texts(): string[] {
    return Array.from({ length: this.filledCount }, (_, index) => this.text(index));
  }

  text(index: number): string {
    return index < this.count ? this.line.slice(this.starts[index], this.ends[index]) : '';
  }

  /** Drops the `key=` of each cell, where it is as long as that column's key. */
  dropKeys(keys: readonly string[]): this {
    for (let index = 0; index < keys.length && index < this.count; index++) {
      const at = this.starts[index]! + keys[index]!.length;
      if (at < this.ends[index]! && this.line.charCodeAt(at) === EQUALS) this.starts[index] = at + 1;
    }
    return this;
  }

  /** The value of plain digits, with a sign and the decimal mark of this character code. NaN for anything else. */
  plainNumber(index: number, markCode = POINT): number {
    if (index >= this.count) return NaN;
    const { line } = this;
    const end = this.ends[index]!;
    let at = this.starts[index]!;
    const isNegative = at < end && line.charCodeAt(at) === MINUS;
    let value = 0;
    let digits = 0;
    let wholeDigits = -1;
    for (at += isNegative ? 1 : 0; at < end; at++) {
      const code = line.charCodeAt(at);
      if (code >= ZERO && code <= NINE) {
        value = 10 * value + (code - ZERO);
        digits++;
      } else if (code === markCode && wholeDigits < 0) wholeDigits = digits;
      else return NaN;
    }
    if (digits === 0 || digits > EXACT_DIGITS) return NaN;
    if (wholeDigits >= 0) value /= POWERS_OF_TEN[digits - wholeDigits]!;
    return isNegative ? 0 - value : value;
  }

  private splitAtBlanks(): void {
    const { line } = this;
    for (let at = 0; at < line.length; at++) {
      if (isBlank(line.charCodeAt(at))) continue;
      const start = at;
      at = this.afterQuotes(at);
      while (at < line.length && !isBlank(line.charCodeAt(at))) at++;
      this.add(start, at);
    }
  }

  private splitAtSeparators(): void {
    const { line } = this;

    for (let at = 0; at <= line.length; at++) {
      while (at < line.length && line.charCodeAt(at) === SPACE) at++;
      const start = at;
      at = this.afterQuotes(at);
      at = line.indexOf(this.separator, at);
      if (at < 0) at = line.length;
      this.add(start, at);
    }
  }

  /** A quote that is never closed is an ordinary character. */
  private afterQuotes(start: number): number {
    let at = start;
    while (at < this.line.length && this.line.charCodeAt(at) === QUOTE) {
      const close = this.line.indexOf('"', at + 1);
      if (close < 0) break;
      at = close + 1;
    }
    return at;
  }

  private add(start: number, end: number): void {
    const { line } = this;
    for (;;) {
      while (start < end && isPadding(line.charCodeAt(start))) start++;
      while (start < end && isPadding(line.charCodeAt(end - 1))) end--;
      if (end - start < 2 || line.charCodeAt(start) !== QUOTE || line.charCodeAt(end - 1) !== QUOTE) break;
      start++;
      end--;
    }
    this.starts[this.count] = start;
    this.ends[this.count++] = end;
    if (end > start) this.filledCount = this.count;
  }
}

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}

/** Text pasted from a web page brings no-break and zero-width spaces. */
function isPadding(code: number): boolean {
  return code <= SPACE ? isBlank(code) : code === 0xa0 || code === 0x200b;
}
