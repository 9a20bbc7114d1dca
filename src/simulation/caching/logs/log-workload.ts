import { formatBitRate, formatTime } from '../../../base/units.js';
import { counted } from '../../../base/wording.js';
import type { Workload } from '../workload.js';
import { titlesOf, type TitleOptions } from './log-titles.js';
import { IS_FURTHER, type LogRecords } from './records.js';
import { sizesOf } from './sizes.js';
import { viewingsOf, type Viewings } from './viewings.js';

export interface WorkloadOptions extends TitleOptions {
  /** The longest pause within one viewing. */
  readonly viewingGapMs: number;
}

export interface LogWorkload extends Workload {
  readonly requests: number;
  /** From the first request to the last. */
  readonly spanMs: number;
  readonly assumptions: readonly string[];
}

/** Fills in what the logs do not say. Every byte that they show as sent is in exactly one request. */
export function workloadOf(records: LogRecords, options: WorkloadOptions): LogWorkload {
  const viewings = viewingsOf(records, options.viewingGapMs);
  const sizes = sizesOf(records, viewings);
  const titles = titlesOf(records.titles, sizes, options);
  const { atMs, title, from, to, durationMs, isFirst, requests, unplaced } = requestsOf(records, viewings, sizes);

  const { length, fields } = records.responses;
  const unsized = records.titles.filter(({ sizeBytes }) => sizeBytes === 0).length;
  const unrated = records.titles.filter(
    (logged, index) => !(logged.bytesPerSecond >= 0) && titles[index]!.bytesPerSecond > 0,
  ).length;
  const assumptions = [
    unsized > 0 &&
      `The log has no size for ${counted(unsized, 'title')}. Each was given that of its largest response, or of its longest viewing, so a title that nobody finished is larger than it seems here.`,
    unplaced > 0 &&
      `The log has no offset for ${counted(unplaced, 'range')}. One viewer's ranges of a title, up to ${formatTime(options.viewingGapMs)} apart, were joined and laid end to end from its start. Seeks cannot be seen, which flatters policies that keep beginnings.`,
    records.clipped > 0 &&
      `${counted(records.clipped, 'response')} went past the title's size, and what lay beyond was left out.`,
    unrated > 0 &&
      `The log has no rate for ${counted(unrated, 'played title')}; ${formatBitRate(options.bytesPerSecond)} was assumed (--rate).`,
    fields.durationMs.every((ms) => ms === 0) && 'The log has no durations, so each response was taken to end at once.',
  ].filter((text) => text !== false);

  return {
    titles,
    requests,
    spanMs: length > 0 ? atMs[requests - 1]! - atMs[0]! : 0,
    assumptions,
    forEach(take) {
      for (let at = 0; at < requests; at++)
        take(atMs[at]!, title[at]!, from[at]!, to[at]!, durationMs[at]!, isFirst[at] === 1);
    },
  };
}

function requestsOf({ responses }: LogRecords, { order, viewingOf, count }: Viewings, sizes: Float64Array) {
  const { length, fields } = responses;
  const doubles = () => new Float64Array(length);
  const [atMs, from, to, durationMs] = [doubles(), doubles(), doubles(), doubles()];
  const title = new Uint32Array(length);
  const isFirst = new Uint8Array(length);
  const latestRequests = new Int32Array(count).fill(-1);
  let requests = 0;
  let unplaced = 0;
  for (const row of order) {
    const latest = latestRequests[viewingOf[row]!]!;
    const bytes = fields.bytes[row]!;
    const sizeBytes = sizes[fields.title[row]!]!;
    let start = fields.offset[row]!;
    if (Number.isNaN(start)) {
      unplaced++;
      const position = latest < 0 ? sizeBytes : to[latest]!;
      if (position + bytes <= sizeBytes) {
        to[latest] = position + bytes;
        durationMs[latest] = Math.max(durationMs[latest]!, fields.atMs[row]! + fields.durationMs[row]! - atMs[latest]!);
        continue;
      }
      // After the end comes the start again. A range too long to follow the last is a seek, which asks for the rest.
      start = position === sizeBytes ? 0 : sizeBytes - bytes;
    }
    atMs[requests] = fields.atMs[row]!;
    title[requests] = fields.title[row]!;
    from[requests] = start;
    to[requests] = start + bytes;
    durationMs[requests] = fields.durationMs[row]!;
    isFirst[requests] = Number(latest < 0 && !(fields.flags[row]! & IS_FURTHER));
    latestRequests[viewingOf[row]!] = requests++;
  }
  return { atMs, title, from, to, durationMs, isFirst, requests, unplaced };
}
