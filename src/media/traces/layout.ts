import type { Evidence, SizeUnit, TimeUnit } from './trace.js';

/** Which column holds what, counted from 0. */
export interface Layout {
  readonly format: string;
  /** How the columns were told apart, in words that follow "because". */
  readonly reason: string;
  readonly size?: number | undefined;
  readonly unit?: Evidence<SizeUnit> | undefined;
  readonly time?: number | undefined;
  readonly timeUnit?: TimeUnit | undefined;
  /** Nothing but its rising says that the column holds times. */
  readonly timesAreDoubtful?: boolean;
  /** Stands in for the time, in seconds. */
  readonly duration?: number | undefined;
  /** Neighbouring rows with the same value here are parts of one frame. */
  readonly frame?: number | undefined;
  /** Counts the parts of a frame from 0. The track column then holds encodings. */
  readonly layer?: number | undefined;
  readonly track?: number | undefined;
  /** `video`, `audio` and so on. */
  readonly kind?: number | undefined;
  /** Columns that are not used, but whose damage shows a bad row. */
  readonly checked?: readonly number[];
}
