// What each column seems to hold, judged from the first rows. A minority of damaged cells does not change the verdict.

import { isMissing, isNumber, roughValues } from './numbers.js';

export interface Column {
  /** From 0. */
  readonly index: number;
  readonly texts: readonly string[];
  /** Of the cells that hold numbers. */
  readonly values: readonly number[];
  readonly isNumeric: boolean;
}

export const FRAME_TYPE = /^(IDR|S?[IP]|PB|[BHUSD])$/i;

/** Fewer sizes may rise by chance, and pass for times. */
export const RISING_ROWS_MIN = 8;

/** How far decode order can move a frame from its place, in rows. */
const REORDERING_MAX = 16;

export function columnsOf(rows: readonly (readonly string[])[], width: number): Column[] {
  return Array.from({ length: width }, (_, index) => {
    const texts = rows.map((row) => row[index] ?? '');
    const values = roughValues(texts.filter(isNumber));
    const filled = texts.filter((text) => !isMissing(text));
    return { index, texts, values, isNumeric: values.length > 0 && 2 * values.length >= filled.length };
  });
}

export function most<Item>(items: readonly Item[], test: (item: Item, index: number) => boolean, share = 0.6): boolean {
  return items.length > 0 && items.filter(test).length >= share * items.length;
}

export function holds({ texts }: Column, pattern: RegExp): boolean {
  return most(texts, (text) => pattern.test(text));
}

export function isEmpty({ texts }: Column): boolean {
  return texts.every((text) => text === '');
}

export function isWhole({ isNumeric, values }: Column): boolean {
  return isNumeric && most(values, Number.isInteger, 0.9);
}

export function isConstant({ values }: Column): boolean {
  return values.length > 1 && values.every((value) => value === values[0]);
}

/** Times, offsets and frame numbers rise, though in decode order only from one group of frames to the next. */
export function rises({ isNumeric, values }: Pick<Column, 'isNumeric' | 'values'>): boolean {
  if (!isNumeric || values.length < 2) return false;
  const lag = Math.min(2 * REORDERING_MAX, Math.ceil(values.length / 2));
  return most(values.slice(lag), (value, index) => value > values[index]!, 0.95);
}

/** The mean step from row to row. */
export function stepOf({ values }: Column): number {
  return (Math.max(...values) - Math.min(...values)) / (values.length - 1);
}

/** Frame numbers, in display or decode order. */
export function counts(column: Column): boolean {
  const { values } = column;
  if (!isWhole(column) || !most(values, (value, index) => value !== values[index - 1], 0.9)) return false;
  const start = values[0]!;
  if (values.length <= 2 * REORDERING_MAX && start !== 0 && start !== 1) return rises(column) && stepOf(column) === 1;
  const slack = REORDERING_MAX + values.length / 20;
  return most(values, (value, index) => Math.abs(value - start - index) <= slack, 0.9) || isStepping(values);
}

/** A count that starts again, or jumps. */
function isStepping(values: readonly number[]): boolean {
  return most(values.slice(1), (value, index) => value === values[index]! + 1, 0.9);
}
