// What the columns of a CSV hold, going by their names.

import { parseRate, parseSize } from '../../../base/units.js';

export const NEEDED = ['time', 'title', 'size', 'watched'] as const;
export type Role = (typeof NEEDED)[number] | 'date' | 'offset' | 'duration' | 'rate' | 'cost';

export interface Heading {
  readonly index: number;
  /** What one unit is, in bytes, milliseconds or bytes a second, if the name says. */
  readonly scale?: number;
}

export type Headings = Partial<Record<Role, Heading>>;

const THING = '(title|video|file|object|asset|content|media|movie|film)';

/** Matched against a name without its unit, in lower case and with no spaces. An earlier pattern wins. */
const NAMES: Record<Role, readonly string[]> = {
  time: ['(request|start|unix|epoch|event)?time(stamp|local)?|date(and)?time', 'ts|t|at|when|epoch|start(ed|edat)?'],
  date: ['date|day'],
  title: ['title', `${THING}(id|name|title|path|url)?|path|url|uri`, 'name|key', 'id'],
  size: [`(${THING}|total|full)?size|(${THING}|total)bytes`, '(content|file)?length'],
  watched: ['(body)?(bytes)?(watched|viewed|played|sent|served|read|transferred|delivered)', 'bytes'],
  offset: ['(byte|start)?offset|(first|start)byte'],
  duration: ['(watch|view|viewing|session|response)?duration|elapsed'],
  rate: ['(bit|byte)?rate|bytespersecond'],
  cost: ['cost(perbyte)?'],
};

const UNIT =
  / (?:in )?(bytes?|b|[kmgt]i?b|[mun]s|s|secs?|(?:milli)?seconds|min|minutes|utc|[kmg]?(?:b|bits?|bytes)(?:ps| s))$/;
const TIME_UNITS_MS = [
  [/^(ms|milliseconds)$/, 1],
  [/^(s|secs?|seconds)$/, 1000],
  [/^min/, 60_000],
  [/^us$/, 1e-3],
  [/^ns$/, 1e-6],
] as const;

export function headingsOf(names: readonly string[]): Headings {
  const columns = names.map((written, index) => {
    const words = written
      .replace(/([a-z])([A-Z][a-z])(?!B)/g, '$1 $2')
      .replace(/([a-z]{2})([KMGT]i?B)$/, '$1 $2')
      .toLowerCase()
      .replace(/[^a-z\d]+/g, ' ')
      .trim();
    const spellings = [words, words.replace(UNIT, '')].map((name) => name.replaceAll(' ', ''));
    return { index, written, spellings, unit: UNIT.exec(words)?.[1] ?? '' };
  });
  const headings: Headings = {};
  for (const [role, patterns] of Object.entries(NAMES) as [Role, string[]][]) {
    const [column] = patterns.flatMap((pattern) =>
      columns.filter(({ spellings }) => spellings.some((name) => new RegExp(`^(${pattern})$`).test(name))),
    );
    if (column) headings[role] = { index: column.index, scale: scaleOf(role, column.unit, column.written) };
  }
  const { date, ...others } = headings;
  return date && !headings.time ? { ...others, time: date } : headings;
}

function scaleOf(role: Role, unit: string, written: string): number | undefined {
  if (role === 'time' || role === 'duration') return TIME_UNITS_MS.find(([pattern]) => pattern.test(unit))?.[1];
  if (role !== 'rate') return /^[kmgt]i?b$/.test(unit) ? parseSize(`1${unit}`) : undefined;
  const prefix = /^([kmg]?)(b|bits?|bytes)(ps| s)$/.exec(unit)?.[1];
  if (prefix === undefined) return /bit/i.test(written) ? 1 / 8 : undefined;
  return parseRate(`1${prefix}${/bytes/.test(unit) || /B(ps|\/s)/.test(written) ? 'B' : 'bit'}`);
}
