// The lines above the first row: comments, titles and the names of the columns.

import { Cells } from './cells.js';
import { FRAME_TYPE, holds, isEmpty, most, type Column } from './columns.js';
import { quote } from './faults.js';
import { isMissing, isNumber } from './numbers.js';
import type { Evidence, SizeUnit, TimeUnit } from './trace.js';

export interface Line {
  readonly text: string;
  readonly line: number;
}

const COMMENT = /^[\s"]*(#(?!N\/A|NAME\?|[A-Z/0]+!)|%|\/\/)/;
const RULE = /^[\s,;|+"]*[-=_*~]{3}[-=_*~\s,;|+"]*$/;
const DATE = /^[\s"]*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})[\d\s:TZ",;]*$/;
const RATE = String.raw`(\d+(?:[.,]\d+)?)(?:/(\d+))?`;
const RATE_AFTER_NAME = new RegExp(String.raw`\b(?:fps|frame[ _-]?rate)[\s:=,;"]+${RATE}(?![\dx])`, 'i');
const RATE_BEFORE_NAME = new RegExp(String.raw`(?<![\d.])${RATE} ?(?:fps\b|frames(?: per | a |/)s)`, 'i');
const STATED_UNIT =
  /\b(?:units?[\s:=,;"]+|(?:sizes?|lengths?|values)\b[^.;]{0,30}?(?:\bin |[[(]))(bit|byte)s?\b(?!\/| per s)/i;

/** Words that rows hold too. */
const CELL_WORD = /^(packet|frame|video|audio|idr|k_+|_+)$/i;

export function isComment(text: string): boolean {
  return COMMENT.test(text);
}

export function isBlank(text: string): boolean {
  return /^[\s,;|"\u200b]*$/.test(text);
}

/** A line that is surely no row: it has more words than numbers. */
export function isProse(text: string): boolean {
  if (isComment(text) || RULE.test(text) || DATE.test(text) || fpsIn(text) !== undefined) return true;
  const tokens = text.split(/[\s,;|"]+/).filter((token) => !isMissing(token));
  const numbers = tokens.filter((token) => /^(\w+=)?[-+.]?\p{Nd}/u.test(token)).length;
  const words = tokens.filter(
    (token) => !token.includes('=') && /^\D*\p{L}{2}/u.test(token) && !CELL_WORD.test(token),
  ).length;
  return numbers === 0 ? tokens.length > 0 && !/\d{3}/.test(text.replace(/\p{L}{2}.*/u, '')) : words > numbers;
}

/** Whether a line at the top is a row, whole or damaged. A damaged row must not pass for a title. */
export function isRow(text: string, cells: readonly string[], columns: readonly Column[]): boolean {
  if (isComment(text)) return false;
  const numeric = columns.filter(({ isNumeric }) => isNumeric);
  const fitting = numeric.filter(({ index, texts }) => {
    const cell = cells[index] ?? '';
    return isNumber(cell) && (/[.,]/.test(cell) || !most(texts, (other) => /[.,]/.test(other), 0.9));
  });
  if (cells.length === columns.length && fitting.length === numeric.length && columns[0]!.isNumeric) return true;
  const hasLabel = /^[^\d]*[:=]/.test(text) && columns[0]!.isNumeric;
  if (hasLabel || fpsIn(text) !== undefined) return false;
  if (cells.length === columns.length && fitting.length > 0 && 2 * fitting.length >= numeric.length) return true;
  const [lead] = columns.filter((column) => !isEmpty(column));
  if (holds(lead!, FRAME_TYPE) && FRAME_TYPE.test(cells[lead!.index] ?? '') && cells.length <= columns.length)
    return true;
  if (isProse(text)) return false;
  // What is left begins with a word and holds numbers, like "Terminator 2", or else begins like a row.
  const [first = '', ...rest] = text.split(/[\s,;|"]+/).filter(Boolean);
  if (!/^\p{L}{2}/u.test(first) || isMissing(first) || CELL_WORD.test(first)) return true;
  const numbersMin = columns.length === 2 ? 2 : 3;
  return (
    rest.filter(isNumber).length >= numbersMin || (rest.length <= columns.length && /^\d{3}/.test(rest.at(-1) ?? ''))
  );
}

/** The names of the columns, from the lowest line that has one for each. */
export function namesIn(
  heading: readonly Line[],
  columns: readonly Column[],
  separator: string,
  isWanted: (name: string) => boolean,
): (Line & { names: string[] }) | undefined {
  for (const { text, line } of heading.toReversed()) {
    const bare = text.replace(/^(\s*"?)(#+|%+|\/\/) */, '$1');
    const splits = [separator, '\t', '|', ';', ','].filter((mark) => mark !== ' ' && bare.includes(mark));
    const exact = splits.map((mark) => new Cells(mark).split(bare).texts());
    const aligned = bare.trim().split(/\s*\t\s*|\s{2,}/);
    const loose = bare.match(/("[^"]*"|\S+)(\s+(No\.|[[(][^\])]{0,30}[\])]))*/g) ?? [];
    // A header may go on to name columns that the rows leave out.
    const names =
      [...exact, aligned, loose].find(({ length }) => length === columns.length) ??
      [...exact, aligned].find(({ length }) => length > columns.length && columns.length > 1);
    if (names?.some(isWanted)) return { text, line, names: names.map((name) => name.replaceAll('"', '')) };
  }
  return undefined;
}

export function wordsOf(name: string): string[] {
  const spaced = name.replace(/([a-z]{2})([A-Z])/g, '$1 $2').toLowerCase();
  return spaced.match(/[\p{L}\d]+/gu) ?? [];
}

export function namesSize(name: string): boolean {
  const words = wordsOf(name).join(' ');
  if (/\b(units?|rate|per s\w*|s|sec|ms|gop|total|cumulative|buffer|offset|pos|depth)\b/.test(words)) return false;
  return /\b((frame|pkt)?(sizes?|len|length)|k?(bits|bytes)|[k]?(bit|byte)$)\b/.test(words);
}

export function namesTime(name: string): boolean {
  const words = wordsOf(name).join(' ');
  return /\b(time|timestamps?|seconds)\b|^(t|t? ?ms|t s|[pd]ts m?s)$/.test(words) && !/duration|encod/.test(words);
}

export function sizeUnitIn(name: string): SizeUnit | undefined {
  // A sentence that happens to hold "bit" names no unit.
  const words = wordsOf(name);
  if (words.length > 4 || /\d[ -]?bit/i.test(name)) return undefined;
  const last = words.at(-1) ?? '';
  if (/^k(ilo)?bits?$/.test(last)) return 'kbit';
  if (/^k(ilo)?bytes?$/.test(last) || /\bkB\b/.test(name)) return 'kB';
  if (last === 'kib') return 'KiB';
  if (/^bits?$/.test(last) || /^bits (per )?frame$/.test(words.join(' '))) return 'bits';
  return /^(bytes?|octets)$/.test(last) || /^bytes (per )?frame$|[[(]B[\])]/.test(name) ? 'bytes' : undefined;
}

export function timeUnitIn(name: string): TimeUnit | undefined {
  const words = wordsOf(name).join(' ');
  if (/\b(ms|msec|milliseconds)$/.test(words)) return 'ms';
  if (/\b(us|µs|usec|microseconds)$/.test(words)) return 'us';
  return /\b(s|secs?|seconds|[pd]ts time|timestamp time)$/.test(words) ? 's' : undefined;
}

export function statedFps(heading: readonly Line[]): Evidence<number> | undefined {
  return stated(heading, fpsIn);
}

export function statedUnit(heading: readonly Line[]): Evidence<SizeUnit> | undefined {
  return stated(heading, (text) => {
    const unit = /\bbits?\b.*\bbytes?\b|\bbytes?\b.*\bbits?\b/i.test(text) ? undefined : STATED_UNIT.exec(text)?.[1];
    return unit === undefined ? undefined : (`${unit.toLowerCase()}s` as SizeUnit);
  });
}

/** Lines that disagree settle nothing. */
function stated<Value>(
  heading: readonly Line[],
  find: (text: string) => Value | undefined,
): Evidence<Value> | undefined {
  const found = heading.flatMap(({ text, line }) => {
    const value = find(text);
    return value === undefined ? [] : [{ value, reason: `line ${line} says ${quote(text)}` }];
  });
  return found.every(({ value }) => value === found[0]!.value) ? found[0] : undefined;
}

function fpsIn(text: string): number | undefined {
  const named = /\b(fps|rate)\s*[:=]/i.test(text) ? RATE_AFTER_NAME.exec(text) : null;
  const [, count, per = '1'] = named ?? RATE_BEFORE_NAME.exec(text) ?? RATE_AFTER_NAME.exec(text) ?? [];
  const fps = Number(count?.replace(',', '.')) / Number(per);
  return fps > 0 && fps < Infinity ? fps : undefined;
}
