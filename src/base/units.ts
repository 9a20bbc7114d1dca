import { UsageError } from './errors.js';

const QUANTITY = /^(\d+(?:\.\d+)?(?:e[+-]?\d+)?|\.\d+)\s*([a-z/]*)$/i;
const PREFIXES = 'kmgtp';
const TIME_UNITS_MS = new Map([
  ['us', 0.001],
  ['ms', 1],
  ['s', 1000],
  ['m', 60_000],
  ['min', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);

function split(text: string): [number, string] {
  const match = QUANTITY.exec(text.trim());
  return match ? [Number(match[1]), match[2]!] : [NaN, ''];
}

function checked(value: number, text: string, expected: string): number {
  if (!Number.isFinite(value)) throw new UsageError(`${JSON.stringify(text)} is not ${expected}`);
  return value;
}

function power(base: number, prefix = ''): number {
  return prefix ? base ** (PREFIXES.indexOf(prefix.toLowerCase()) + 1) : 1;
}

export function parseNumber(text: string): number {
  return checked(text.trim() === '' ? NaN : Number(text), text, 'a number');
}

/** Bytes. `GB` is decimal; `GiB` and a bare `G` are binary, as in systemd. */
export function parseSize(text: string): number {
  const [value, unit] = split(text);
  const match = /^(?:([kmgtp])(ib|b)?|b?)$/i.exec(unit);
  const factor = match ? power(match[2]?.toLowerCase() === 'b' ? 1000 : 1024, match[1]) : NaN;
  return checked(Math.round(value * factor), text, 'a size, such as 2GiB or 500MB');
}

/** Bytes per second. `bit` and `b` are bits, `B` is bytes, and a bare number is bits per second. */
export function parseRate(text: string): number {
  const [value, unit] = split(text);
  const match = /^(?:([kmgtKMGT])(i)?)?([bB]its?|b|B)?(?:\/s|ps)?$/.exec(unit);
  const factor = match ? power(match[2] ? 1024 : 1000, match[1]) / (match[3] === 'B' ? 1 : 8) : NaN;
  return checked(value * factor, text, 'a rate, such as 5Mbit or 200MB/s');
}

/** Milliseconds. Parts add up, as in `1h30m`, and a bare number is seconds. */
export function parseTime(text: string): number {
  const parts = text.trim().split(/(?<=[a-df-z])\s*(?=\d)/i);
  const totalMs = parts.reduce((sum, part) => {
    const [value, unit] = split(part);
    return sum + value * (TIME_UNITS_MS.get(unit.toLowerCase() || (parts.length === 1 ? 's' : '')) ?? NaN);
  }, 0);
  return checked(totalMs, text, 'a time, such as 250ms, 30s or 5m');
}

/** Three significant digits, with no exponent. */
function brief(value: number): string {
  return String(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

function scaled(value: number, base: number, units: readonly string[]): string {
  const step = Math.max(0, Math.min(units.length - 1, Math.floor(Math.log(value) / Math.log(base) + 1e-9)));
  return `${brief(value / base ** step)} ${units[step]!}`;
}

export function formatSize(bytes: number): string {
  return scaled(bytes, 1024, ['B', 'KiB', 'MiB', 'GiB', 'TiB']);
}

export function formatBitRate(bytesPerSecond: number): string {
  return scaled(8 * bytesPerSecond, 1000, ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s']);
}

export function formatByteRate(bytesPerSecond: number): string {
  return scaled(bytesPerSecond, 1000, ['B/s', 'kB/s', 'MB/s', 'GB/s']);
}

export function formatTime(ms: number): string {
  if (ms < 1000) return `${brief(ms)} ms`;
  if (ms < 120_000) return `${brief(ms / 1000)} s`;
  return ms < 7_200_000 ? `${brief(ms / 60_000)} min` : `${brief(ms / 3_600_000)} h`;
}
