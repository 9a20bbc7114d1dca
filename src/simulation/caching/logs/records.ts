import { formatSize } from '../../../base/units.js';
import { Columns } from './columns.js';
import { DURATION_MS_MAX, RESPONSES_MAX, TIME_MS_MAX, TITLE_BYTES_MAX, TITLES_MAX } from './limits.js';

/** What one line says. NaN stands for what it does not. */
export interface LoggedResponse {
  /** When it began. */
  readonly atMs: number;
  readonly key: string;
  /** A hash of whatever tells viewers apart. */
  readonly viewer: number;
  readonly bytes: number;
  readonly offset: number;
  readonly durationMs: number;
  /** It answered a range request. */
  readonly isRange: boolean;
  readonly isFirst: boolean | undefined;
  readonly sizeBytes: number;
  readonly bytesPerSecond: number;
  readonly cost: number;
}

/** A line that was understood, and that no cache has to do with. The reason follows a count, as in "3 errors". */
export interface LeftOut {
  readonly leftOut: string;
}

/** The reason completes "it ...". */
export interface Skipped {
  readonly skipped: string;
}

export type Reading = LoggedResponse | LeftOut | Skipped;

export const NO_BODY: LeftOut = { leftOut: 'with no bytes sent' };

export const [IS_RANGE, IS_FIRST, IS_FURTHER] = [1, 2, 4];

export interface LoggedTitle {
  readonly key: string;
  /** The largest that a line stated, or 0. */
  sizeBytes: number;
  /** The latest that a line stated, or NaN. */
  bytesPerSecond: number;
  cost: number;
}

/** The responses of all the logs, in the order read. */
export class LogRecords {
  readonly titles: LoggedTitle[] = [];
  readonly responses = new Columns({
    atMs: new Float64Array(),
    title: new Uint32Array(),
    viewer: new Uint32Array(),
    bytes: new Float64Array(),
    offset: new Float64Array(),
    durationMs: new Uint32Array(),
    flags: new Uint8Array(),
  });
  /** Responses that went past the size on their own line. */
  clipped = 0;
  private readonly indexOfKey = new Map<string, number>();

  add(response: LoggedResponse): LeftOut | Skipped | undefined {
    const { atMs, offset, durationMs, sizeBytes, bytesPerSecond, cost, isFirst } = response;
    if (response.bytes === 0) return NO_BODY;
    const fault = faultOf(response);
    if (fault !== undefined) return { skipped: fault };
    if (this.responses.length === RESPONSES_MAX) {
      throw new Error(`the logs hold more than ${RESPONSES_MAX} responses; give a shorter period`);
    }
    const bytes = sizeBytes > 0 ? Math.min(response.bytes, sizeBytes - (offset || 0)) : response.bytes;
    if (bytes < response.bytes) this.clipped++;
    const index = this.indexOfKey.get(response.key) ?? this.addTitle(response.key);
    const title = this.titles[index]!;
    if (sizeBytes > title.sizeBytes) title.sizeBytes = sizeBytes;
    if (bytesPerSecond >= 0) title.bytesPerSecond = bytesPerSecond;
    if (cost >= 0) title.cost = cost;

    const row = this.responses.add();
    const { fields } = this.responses;
    fields.atMs[row] = atMs;
    fields.title[row] = index;
    fields.viewer[row] = response.viewer;
    fields.bytes[row] = bytes;
    fields.offset[row] = offset;
    fields.durationMs[row] = durationMs || 0;
    fields.flags[row] = (response.isRange ? IS_RANGE : 0) | (isFirst ? IS_FIRST : isFirst === false ? IS_FURTHER : 0);
    return undefined;
  }

  private addTitle(slice: string): number {
    if (this.titles.length === TITLES_MAX) {
      throw new Error(`the logs name more than ${TITLES_MAX} titles; try --queries ignore, or a shorter period`);
    }
    const key = detached(slice);
    this.indexOfKey.set(key, this.titles.length);
    return this.titles.push({ key, sizeBytes: 0, bytesPerSecond: NaN, cost: NaN }) - 1;
  }
}

/** A slice of a string keeps all of that string in memory, and this copy does not. */
export function detached(slice: string): string {
  return structuredClone(slice);
}

function faultOf({ atMs, bytes, offset, durationMs, sizeBytes }: LoggedResponse): string | undefined {
  if (!(Math.abs(atMs) < TIME_MS_MAX)) return 'has a time out of range';
  if (durationMs > DURATION_MS_MAX) return 'has a duration of more than 30 days';
  if (sizeBytes > TITLE_BYTES_MAX || (offset || 0) + bytes > TITLE_BYTES_MAX) {
    return `has a size above the limit of ${formatSize(TITLE_BYTES_MAX)}`;
  }
  return (offset || 0) >= sizeBytes ? "begins at or after the title's end" : undefined;
}
