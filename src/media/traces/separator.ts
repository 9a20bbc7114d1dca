import { Cells } from './cells.js';
import { most, rises, RISING_ROWS_MIN } from './columns.js';
import { isNumber } from './numbers.js';

/** One cell a line: no line holds this. */
const NONE = '\n';

/** What separates the cells of these rows. `heading` is the line above them, if there is one. */
export function separatorOf(rows: readonly string[], heading = ''): string {
  const bare = rows.map((row) => row.replace(/"[^"]*"/g, '0'));
  const isCommon = (pattern: RegExp) => most(bare, (row) => pattern.test(row), 0.5);
  if (isCommon(/;/)) return ';';
  if (isCommon(/\|/)) return '|';
  if (isOneColumn(rows, heading)) return NONE;
  if (isCommon(/,/) && cleanShare(rows, ',') >= Math.max(cleanShare(rows, ' '), cleanShare(rows, '\t'))) return ',';
  // Runs of tabs line columns up, and single tabs may enclose an empty cell or one with spaces.
  const tabsOf = (row: string) => row.split('\t').length;
  const hasEmptyColumn = isCommon(/[^\t]\t[^\t]/) && bare.every((row) => tabsOf(row) === tabsOf(bare[0]!));
  const hasSingleTabs = isCommon(/\t/) && (hasEmptyColumn || !isCommon(/\t\t+[^\t]|^\t/));
  if (hasSingleTabs && cleanShare(rows, '\t') >= cleanShare(rows, ' ')) return '\t';
  // A single column may have a separator after a few of its rows, as ffprobe leaves before side data.
  return bare.every((row) => /^\s*[^\s,]+[,\s]*$/.test(row)) && bare.some((row) => row.includes(',')) ? ',' : ' ';
}

/** The share of cells that hold one number or no digit, as against the pieces that a wrong separator leaves. */
function cleanShare(rows: readonly string[], separator: string): number {
  const cells = new Cells(separator);
  const texts = rows.flatMap((row) => cells.split(row).texts());
  const isClean = (text: string) => (isNumber(text) && !text.endsWith(',')) || !/[\d,]/.test(text);
  return texts.filter(isClean).length / texts.length;
}

/** "534,5" and "1 542" may be one number or two. */
function isOneColumn(rows: readonly string[], heading: string): boolean {
  const texts = rows.map((row) => row.trim());
  if (!most(texts, (text) => isNumber(text) && !text.endsWith(','), 0.8)) return false;
  const pairs = texts.map((text) => text.split(/[, ]/)).filter((parts) => parts.length > 1 && parts[1] !== '');
  if (pairs.length === 0) return false;
  if (pairs.length >= texts.length / 2) {
    if (/^[^,]*,[^,\s][^,]*$|^\w+, \w+$/.test(heading.trim())) return false;
    const values = pairs.map(([first]) => Number(first));
    if ((values.length >= RISING_ROWS_MIN || values[0]! <= 1) && rises({ isNumeric: true, values })) return false;
  }
  if (pairs.length < 0.9 * texts.length) return true;
  const tails = pairs.map((parts) => parts[1]!);
  const areGroups = tails.every((tail) => tail.length === 3) && pairs.every(([first]) => /^[1-9]\d{0,2}$/.test(first!));
  return areGroups || tails.some((tail) => /^0\d/.test(tail)) || tails.every((tail) => tail.length <= 2);
}
