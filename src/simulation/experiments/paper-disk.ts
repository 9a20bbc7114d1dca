/** The disk and the streams of Reisslein, Hartanto and Ross, under the daemon's own admission test. */
import { Admission } from '../../admission/admission.js';
import { diskBandwidth } from '../../admission/horizon.js';
import { Load } from '../../admission/load.js';
import { DEFAULT_RULES, type Rules } from '../../admission/rules.js';
import { NAMED_MODELS } from '../../disk/named-models.js';
import type { Timeline } from '../../media/timeline.js';

export const PAPER_FPS = 24;
export const PAPER_BYTES_PER_SECOND = 2e6 / 8;

const MODEL = NAMED_MODELS['paper-1999'];
const RULES: Rules = { ...DEFAULT_RULES, roundMs: 250, epsilon: 1e-6, workAhead: false, jobShare: 0 };
/** The paper tests the disks alone, so this is more memory than they can use. */
const BUDGET = { memoryBytes: 2 ** 32, pageBytes: 2 ** 16 };

/** The paper's b: the streams that a group of `width` disks carries, of a trace that is scaled to this mean rate. */
export function streamsPerGroup(trace: Timeline, bytesPerSecond: number, width = 1): number {
  const admission = new Admission(RULES, BUDGET);
  // The disks of a group bear equal loads, so one stands for all.
  const load = Load.ofTitle(trace, RULES, bytesPerSecond / trace.meanBytesPerSecond / width);
  return admission.roomFor({ disks: [admission.addDisk({ model: MODEL })], perDisk: load, whole: load });
}

/** Equation 1. */
export function bandwidthWith(streams: number): number {
  return diskBandwidth(MODEL, streams, 1, RULES);
}
