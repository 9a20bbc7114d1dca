import { listOf } from '../../../base/wording.js';
import { Cells } from '../../../media/traces/cells.js';
import { quote } from '../../../media/traces/faults.js';
import { LINE_LENGTH_MAX } from '../../../media/traces/limits.js';
import { isNumber } from '../../../media/traces/numbers.js';
import { headingsOf, NEEDED, type Headings } from './csv-header.js';
import { parseDate } from './dates.js';

const SEPARATORS = [',', ';', '\t', '|', ' '];
const IN_ORDER: Headings = Object.fromEntries(NEEDED.map((role, index) => [role, { index }]));

export interface CsvLayout {
  readonly separator: string;
  readonly headings: Headings;
  readonly header: string | undefined;
  /** A row with more cells has a separator in a title or a number, so its columns cannot be trusted. */
  readonly width: number;
  /** The cells of the first rows. */
  readonly rows: readonly (readonly string[])[];
}

/** From a file's first lines. Undefined if they are no such table, and an error if its header lacks a column. */
export function csvLayoutOf(sample: readonly string[], given?: string): CsvLayout | undefined {
  const lines = sample.filter((line) => line.length <= LINE_LENGTH_MAX);
  const tables = (given ? [given] : SEPARATORS).map((separator) => {
    const cells = new Cells(separator);
    return { separator, rows: lines.map((line) => cells.split(line).texts()) };
  });
  const headers = tables.flatMap(({ separator, rows }) =>
    rows.flatMap((names, at) => {
      if (names.length < 2 || names.some(isNumber)) return [];
      const headings = headingsOf(names);
      const missing = NEEDED.filter((role) => !headings[role]);
      const width = new Cells(separator).split(lines[at]!).count;
      return [{ separator, headings, header: lines[at]!, width, rows: rows.slice(at + 1), missing }];
    }),
  );
  // Spaces split a title row into words, and "bytes watched" into two.
  const isSound = ({ separator, width, rows }: CsvLayout) =>
    separator !== ' ' || rows.some((row) => row.length === width);
  const [named] = headers.filter(isSound).sort((a, b) => a.missing.length - b.missing.length);
  if (named?.missing.length === 0) return named;

  const [plain] = tables
    .map(({ separator, rows }) => ({ separator, rows: rows.filter(isInOrder) }))
    .sort((a, b) => b.rows.length - a.rows.length);
  const { separator, rows } = plain!;
  const width = rows.map((row) => row.length).sort((a, b) => a - b)[rows.length >> 1] ?? 0;
  // A header that is mostly understood is not overruled: its "percent watched" must not be read as bytes.
  if (named && named.missing.length <= 2 && (rows.length === 0 || named.separator === separator)) {
    const missing = listOf(named.missing.map((role) => (role === 'watched' ? 'bytes watched' : role)));
    throw new Error(
      `has no column for ${missing} in its header ${quote(named.header)}; name them time, title, size and watched`,
    );
  }
  return rows.length > 0 ? { separator, headings: IN_ORDER, header: undefined, width, rows } : undefined;
}

function isInOrder([time = '', title, size = '', watched = '']: readonly string[]): boolean {
  const isTime = isNumber(time) || !Number.isNaN(parseDate(time, 'dmy')) || !Number.isNaN(parseDate(time, 'mdy'));
  return isTime && title !== '' && [size, watched].every((text) => isNumber(text.replace(/\s*[kmgt]?i?b$/i, '')));
}
