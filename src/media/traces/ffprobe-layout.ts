// ffprobe's `csv` and `compact` listings. Whatever order they are asked in, it prints a packet's entries in this one:
// codec_type, stream_index, pts, pts_time, dts, dts_time, duration, duration_time, size, pos, flags.

import { holds, isConstant, isWhole, most, rises, RISING_ROWS_MIN, type Column } from './columns.js';
import type { Layout } from './layout.js';
import { TRACKS_MAX } from './limits.js';
import type { Evidence, SizeUnit } from './trace.js';

export const FFPROBE_UNIT: Evidence<SizeUnit> = { value: 'bytes', reason: 'ffprobe counts bytes' };

const KIND = /^(video|audio|subtitle|data|attachment|unknown)$/;
const FLAGS = /^[K_][D_][C_]?$/;
const SECONDS = /^-?\d+[.,]\d{6}$/;

/** What only ffprobe's rows hold: a section's name, a kind of track, a key, flags or side data. */
const SIGNS = [
  /^"?packet[\s,;|"]+([-\d]|N\/A|video|audio|\w+=)/,
  /^frame[,|](video|audio|\w+=|[\d.,]+,[IPB](,|$))/,
  /^"?(video|audio)[\s,;|"]+(-?\d|N\/A)/,
  /^"?(codec_type|stream_index|\w+_time|(pkt_)?size)=/,
  /[\s,;|"]([K_][D_][C_]?([\s,;|"]|$)|side_data)/,
];
const OTHER_SECTION = /^"?(side_data|stream|format|program|chapter|stream_group)\b/;

/** Newer versions name side data without `side_data` before it. */
const SIDE_DATA = /side_dat|[,;|\t]"?(MPEGTS Stream ID|Skip Samples|New Extradata|Matroska BlockAdditional)/;

export function isFfprobeListing(lines: readonly string[]): boolean {
  const rows = lines.filter((text) => !OTHER_SECTION.test(text));
  return most(rows, (text) => SIGNS.some((sign) => sign.test(text)), 0.5);
}

/** A line without its side data. Nothing is left of a line of another section. */
export function packetPart(text: string): string {
  if (OTHER_SECTION.test(text)) return '';
  const end = text.search(SIDE_DATA);
  return end < 0 ? text : text.slice(0, text[end - 1] === '"' ? end - 1 : end);
}

/** The layout of a listing without keys. It has no size if no column can be told to hold one. */
export function ffprobeLayout(columns: readonly Column[]): Layout {
  const kind = columns.find((column) => holds(column, KIND));
  const times = columns.filter((column) => column.isNumeric && (holds(column, SECONDS) || !isWhole(column)));
  const wholes = columns.filter((column) => isWhole(column) && !times.includes(column));
  const isDefault = kind !== undefined && holds(columns.at(-1)!, FLAGS) && columns.length - kind.index >= 11;

  const first = wholes[0];
  const track = first && (isDefault || (wholes.length > 1 && isTrackColumn(first, times))) ? first : undefined;
  const risesInTrack = (column: Column) => rises(withinOneTrack(column, track ?? kind));
  const last = wholes.filter((column) => column !== track && column.index > (times.at(-1)?.index ?? -1));
  // Only `pos` can follow the size. In a listing of frames it comes before, among others, and nothing is certain.
  const plausible = last.filter((column) => !(last.length > 1 && risesInTrack(column)) && !holds(column, /^N\/A$/));
  const isOfFrames = holds(columns[0]!, /^frame$/);
  const varied = plausible.filter((column) => !isConstant(column) && Math.max(...column.values) > 1);
  const guess = isOfFrames ? (varied.length === 1 ? varied[0] : undefined) : (plausible.at(-1) ?? last.at(-2));
  const isDoubtful =
    guess !== undefined && guess.values.length > RISING_ROWS_MIN && (isConstant(guess) || risesInTrack(guess));

  const clocks = times.filter((column) => risesInTrack(column) || (isDefault && column !== times.at(-1)));
  return {
    format: 'ffprobe CSV',
    reason: `the rows are ffprobe's ${isDefault ? 'default columns' : 'entries, in its fixed order'}`,
    size: isDefault ? columns.length - 3 : isDoubtful ? undefined : guess?.index,
    unit: FFPROBE_UNIT,
    time: fullest(clocks)?.index,
    timeUnit: 's',
    duration: clocks.length === 0 ? times.at(-1)?.index : undefined,
    track: track?.index,
    kind: kind?.index,
  };
}

/** Some containers leave out presentation times, and some decode times. */
export function fullest(columns: readonly Column[]): Column | undefined {
  return columns.toSorted((one, other) => other.values.length - one.values.length)[0];
}

export function isFlagsColumn(column: Column): boolean {
  return holds(column, FLAGS);
}

function isTrackColumn({ index, values }: Column, times: readonly Column[]): boolean {
  const isBeforeTimes = times.every((time) => time.index > index);
  const doRepeat = values.length === 1 || new Set(values).size <= values.length / 2;
  return isBeforeTimes && doRepeat && most(values, (value) => value >= 0 && value < TRACKS_MAX, 0.9);
}

function withinOneTrack(column: Column, track: Column | undefined): Pick<Column, 'isNumeric' | 'values'> {
  if (!track) return column;
  const middle = track.texts.toSorted()[track.texts.length >> 1];
  const texts = column.texts.filter((_, row) => track.texts[row] === middle);
  return { isNumeric: true, values: texts.map((text) => Number(text.replace(',', '.'))).filter(Number.isFinite) };
}
