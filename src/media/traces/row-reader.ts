// Reads rows strictly, once their layout is known.

import { UsageError } from '../../base/errors.js';
import { counted, listOf } from '../../base/wording.js';
import type { Cells } from './cells.js';
import type { FullLayout, Table } from './choose-layout.js';
import { lineError, quote } from './faults.js';
import { FRAME_SIZE_MAX } from './limits.js';
import { decimalMarkOf, isMissing, isNumber, NumberColumn } from './numbers.js';
import type { TraceOptions } from './trace.js';
import { Tracks, UNNUMBERED, type ChosenTrack } from './tracks.js';

const KINDS = ['video', 'audio', 'subtitle', 'data', 'attachment', 'unknown'];

export class RowReader {
  private readonly tracks: Tracks;
  private readonly size: NumberColumn;
  private readonly time: NumberColumn | undefined;
  private readonly duration: NumberColumn | undefined;
  private readonly checked: readonly number[];
  private readonly markCode: number;
  private readonly width: number;
  private readonly widthMax: number;
  private lastFrame: number | string | undefined;
  private lastTrack = NaN;
  private lastLine = 0;
  private layer = 0;
  private layerCount: number | undefined;

  constructor(
    { columns, names }: Table,
    private readonly layout: FullLayout,
    private readonly options: TraceOptions,
  ) {
    const fileMark = decimalMarkOf(columns.flatMap(({ texts }) => texts));
    const numbers = (index: number | undefined) =>
      index === undefined
        ? undefined
        : new NumberColumn(index, decimalMarkOf(columns[index]!.texts) ?? fileMark, options.decimal);
    // Whole sizes beside a "1.542" suggest thousands, whatever the other columns do with their points.
    const sizes = columns[layout.size]!.texts;
    const sizeMark = decimalMarkOf(sizes) ?? (sizes.every((text) => /[.,]/.test(text)) ? fileMark : undefined);
    this.size = new NumberColumn(layout.size, sizeMark, options.decimal);
    this.time = numbers(layout.time);
    this.duration = numbers(layout.duration);
    this.checked = layout.checked ?? [];
    this.markCode = (fileMark ?? '.').charCodeAt(0);
    this.width = columns.length;
    this.widthMax = Math.max(columns.length, names.length);
    this.tracks = new Tracks(layout.layer === undefined ? options.track : options.encoding);
  }

  read(cells: Cells, text: string, line: number): void {
    const { layout } = this;
    if (cells.count < this.width || cells.filledCount > this.widthMax) throw this.widthError(cells, text, line);
    const size = this.size.read(cells, line);
    if (!(size >= 0 && size <= FRAME_SIZE_MAX)) throw cellError(cells, layout.size, line, 'a frame size');
    for (const index of this.checked) {
      if (Number.isNaN(cells.plainNumber(index, this.markCode))) checkNumber(cells, index, line, 'a number');
    }
    const time = readTime(this.time, cells, line);
    const track = layout.track === undefined ? UNNUMBERED : cells.plainNumber(layout.track);
    if (layout.track !== undefined && !(track >= 0)) throw cellError(cells, layout.track, line, 'a track number');
    if (layout.frame !== undefined && this.continuesFrame(cells, track, line)) return this.tracks.addToLast(size);
    this.tracks.add(track, this.kindOf(cells, line), size, time, readTime(this.duration, cells, line));
  }

  finish(): ChosenTrack {
    if (this.layout.layer === undefined) return this.tracks.choose();
    this.endLayers();
    const { ids } = this.tracks;
    const { encoding = ids[0]! } = this.options;
    const all = `${counted(ids.length, 'encoding')}, of ${listOf(ids)} kbit/s`;
    if (!ids.includes(encoding)) throw new UsageError(`--encoding is ${encoding}, but the file holds ${all}`);
    const why = this.options.encoding === undefined ? 'the first; --encoding chooses another' : 'as --encoding says';
    const notes = [
      `Each frame is the sum of its ${counted(this.layerCount!, 'layer')}.`,
      `The file holds ${all}. Took that of ${encoding} kbit/s, ${why}.`,
    ];
    return { ...this.tracks.choose(encoding), notes };
  }

  private kindOf(cells: Cells, line: number): string {
    const { kind } = this.layout;
    if (kind === undefined) return '';
    const found = KINDS[KINDS.indexOf(cells.text(kind))];
    if (found === undefined) throw cellError(cells, kind, line, 'a kind of track');
    return found;
  }

  private continuesFrame(cells: Cells, track: number, line: number): boolean {
    const number = cells.plainNumber(this.layout.frame!);
    const frame = Number.isNaN(number) ? cells.text(this.layout.frame!) : number;
    if (frame === '') throw cellError(cells, this.layout.frame!, line, 'a frame number');
    const continues = frame === this.lastFrame && track === this.lastTrack;
    const { layer } = this.layout;
    if (layer !== undefined) {
      if (!continues && this.lastFrame !== undefined) this.endLayers();
      if (cells.plainNumber(layer) !== this.layer) throw cellError(cells, layer, line, `layer ${this.layer}`);
      this.layer++;
    }
    this.lastFrame = frame;
    this.lastTrack = track;
    this.lastLine = line;
    return continues;
  }

  private endLayers(): void {
    this.layerCount ??= this.layer;
    if (this.layer !== this.layerCount) {
      throw lineError(
        this.lastLine,
        `ends a frame of ${counted(this.layer, 'layer')}, but the first has ${this.layerCount}`,
      );
    }
    this.layer = 0;
  }

  private widthError(cells: Cells, text: string, line: number): Error {
    const mayBeGrouped = cells.filledCount > this.width && /(^|[^\d.])[1-9]\d{0,2}[, ]\d{3}(?!\d)/.test(text);
    const fault = `${quote(text)} has ${counted(cells.filledCount, 'column')}, but most rows have ${this.width}`;
    return lineError(line, mayBeGrouped ? `${fault}; remove any thousands separators` : fault);
  }
}

/** NaN where the file says that it has no time. */
function readTime(column: NumberColumn | undefined, cells: Cells, line: number): number {
  if (!column) return NaN;
  const time = column.read(cells, line);
  if (Number.isFinite(time) || /^(n\/?a|nan|null)?$/i.test(cells.text(column.index))) return time;
  throw cellError(cells, column.index, line, 'a time');
}

function checkNumber(cells: Cells, index: number, line: number, expected: string): void {
  const text = cells.text(index);
  if (!isNumber(text) && !isMissing(text)) throw cellError(cells, index, line, expected);
}

function cellError(cells: Cells, index: number, line: number, expected: string): Error {
  const text = cells.text(index);
  return lineError(line, `column ${index + 1} should be ${expected}, but is ${text === '' ? 'empty' : quote(text)}`);
}
