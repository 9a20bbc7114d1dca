import { Admission } from '../../admission/admission.js';
import { Load } from '../../admission/load.js';
import { DEFAULT_RULES } from '../../admission/rules.js';
import type { DiskModel } from '../../disk/model.js';
import { Timeline } from '../../media/timeline.js';
import { pageBytesFor } from '../../scheduler/page-pool.js';

export interface Viewers {
  /** Each viewer's mean rate. */
  readonly bitsPerSecond: number;
  /** Of titles at a constant rate: an upper bound. */
  readonly constantRate: number;
  readonly variableRate: number;
  /** The same with twice the memory, which tells whether that or the disk is the limit. */
  readonly variableRateWithTwiceTheMemory: number;
}

const CONSTANT = Timeline.constant(3600, 1);

/** The viewers that a daemon with default settings admits to this one disk, when titles are scaled to each mean rate. */
export function viewersCarried(
  model: DiskModel,
  memoryBytes: number,
  variable: Timeline,
  meanRates: readonly number[],
): Viewers[] {
  return meanRates.map((bytesPerSecond) => {
    const count = (timeline: Timeline, budgetBytes: number) => {
      const admission = new Admission(DEFAULT_RULES, {
        memoryBytes: budgetBytes,
        pageBytes: pageBytesFor(budgetBytes),
      });
      const load = Load.ofTitle(timeline, DEFAULT_RULES, bytesPerSecond / timeline.meanBytesPerSecond);
      return admission.roomFor({ disks: [admission.addDisk({ model })], perDisk: load, whole: load });
    };
    return {
      bitsPerSecond: 8 * bytesPerSecond,
      constantRate: count(CONSTANT, memoryBytes),
      variableRate: count(variable, memoryBytes),
      variableRateWithTwiceTheMemory: count(variable, 2 * memoryBytes),
    };
  });
}
