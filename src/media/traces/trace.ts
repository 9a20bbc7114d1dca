export interface Trace {
  /** In the order of the file, which is often decode order. */
  readonly frameBytes: Float64Array;
  readonly fps: number;
  readonly format: string;
  /** Plain sentences: the columns, the unit, the frame rate and the lines skipped, each with its reason. */
  readonly assumptions: string[];
}

export const SEPARATORS = { comma: ',', semicolon: ';', tab: '\t', bar: '|', space: ' ', none: '\n' } as const;
export const TIME_UNITS_PER_SECOND = { s: 1, ms: 1e3, us: 1e6 } as const;

export type TimeUnit = keyof typeof TIME_UNITS_PER_SECOND;

/** A number, counted from 1, or a name in the header. */
export type ColumnChoice = number | string;

export interface TraceOptions {
  readonly fps?: number;
  readonly unit?: 'bits' | 'bytes';
  /** False when the caller rescales the trace to a mean rate, so that an unknown unit is no error. */
  readonly unitMatters?: boolean;
  readonly sizeColumn?: ColumnChoice;
  readonly timeColumn?: ColumnChoice;
  readonly timeUnit?: TimeUnit;
  /** Neighbouring rows with the same value here are parts of one frame. */
  readonly frameColumn?: ColumnChoice;
  readonly trackColumn?: ColumnChoice;
  /** ffprobe's `stream_index`, or a value of the track column. */
  readonly track?: number;
  /** One encoding of a layered trace, by its kbit/s. */
  readonly encoding?: number;
  readonly separator?: keyof typeof SEPARATORS;
  /** With this given, the other mark may separate thousands. */
  readonly decimal?: 'point' | 'comma';
  readonly skipLines?: number;
}

/** A value, and the words that follow "because" to explain it. */
export interface Evidence<Value> {
  readonly value: Value;
  readonly reason: string;
}

export const UNIT_BYTES = { bits: 1 / 8, bytes: 1, kbit: 125, kB: 1000, KiB: 1024 } as const;

export type SizeUnit = keyof typeof UNIT_BYTES;

/** What a file says by itself, before the options have their say on unit and frame rate. */
export interface Reading {
  readonly format: string;
  readonly sizes: Float64Array;
  readonly unit?: Evidence<SizeUnit> | undefined;
  readonly statedFps?: Evidence<number> | undefined;
  /** In any order, and not always one for each frame. */
  readonly times: Float64Array;
  readonly timeUnit?: TimeUnit | undefined;
  /** Such as "the times in column 2". */
  readonly timeSource: string;
  /** Nothing says that these are times, so they count only if they give a usual frame rate. */
  readonly timesAreDoubtful?: boolean;
  readonly notes: readonly string[];
}
