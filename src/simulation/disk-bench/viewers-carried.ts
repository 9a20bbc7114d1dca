import { DEFAULT_RULES } from '../../admission/rules.js';
import type { DiskModel } from '../../disk/model.js';
import { Timeline } from '../../media/timeline.js';
import { groupCapacity } from '../capacity/group-capacity.js';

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
      const factor = bytesPerSecond / timeline.meanBytesPerSecond;
      const scaled = new Timeline(
        timeline.timesMs,
        timeline.offsets.map((offset) => offset * factor),
      );
      const host = { model, rules: DEFAULT_RULES, disks: 1, width: 1, memoryBytes: budgetBytes };
      return groupCapacity([{ timeline: scaled, rough: false }], host).streams;
    };
    return {
      bitsPerSecond: 8 * bytesPerSecond,
      constantRate: count(CONSTANT, memoryBytes),
      variableRate: count(variable, memoryBytes),
      variableRateWithTwiceTheMemory: count(variable, 2 * memoryBytes),
    };
  });
}
