import { UsageError } from '../../base/errors.js';
import { counted } from '../../base/wording.js';
import {
  copiesFor,
  defaultTitlesPerDisk,
  REPLICATIONS,
  typicalStreams,
  type ArrayLayout,
  type Replication,
} from './array-capacity.js';

export const DISKS_MAX = 1000;
/** Besides full striping, widths up to this are compared. */
const WIDTH_COMPARED_MAX = 10;

export interface Demand {
  readonly zipf: number;
  readonly titlesPerDisk?: number;
  readonly seed: number;
}

export interface ArrayRow {
  readonly width: number;
  readonly replication: Replication;
  readonly titlesPerGroup: number;
  readonly streams: number;
  /** Of each title. */
  readonly copies: readonly number[];
}

export function widthsToCompare(disks: number, chosen: number): number[] {
  const widths = Array.from({ length: disks }, (_, i) => i + 1);
  return widths.filter(
    (width) => disks % width === 0 && (width <= WIDTH_COMPARED_MAX || width === disks || width === chosen),
  );
}

export function arrayRows(
  streamsPerGroup: readonly number[],
  disks: number,
  width: number,
  demand: Demand,
): ArrayRow[] {
  const layout = layoutOf(streamsPerGroup, disks, width, demand);
  if (!layout) {
    const least = Math.ceil(streamsPerGroup.length / disks);
    throw new UsageError(
      `${counted(disks, 'disk')} cannot hold ${streamsPerGroup.length} titles; give --titles-per-disk ${least} or more`,
    );
  }
  return REPLICATIONS.map((replication) => {
    const copies = copiesFor(layout, replication);
    const streams = typicalStreams(layout, copies, demand.seed);
    return { width, replication, titlesPerGroup: layout.titlesPerGroup, streams, copies };
  });
}

/** Whether any of the ways to share out copies typically carries an audience. */
export function carries(
  viewers: number,
  streamsPerGroup: readonly number[],
  disks: number,
  width: number,
  demand: Demand,
): boolean {
  const layout = layoutOf(streamsPerGroup, disks, width, demand);
  if (!layout) return false;
  const copies = REPLICATIONS.map((replication) => copiesFor(layout, replication)).reverse();
  const distinct = new Map(copies.map((counts) => [counts.join(), counts]));
  return [...distinct.values()].some((counts) => typicalStreams(layout, counts, demand.seed) >= viewers);
}

/** The disks, in groups of `width`, that suffice. The answer is never above `triedDisks` if those do. */
export function disksFor(suffice: (disks: number) => boolean, width: number, triedDisks = 0): number | undefined {
  // More groups do not always carry more, as copies come in whole numbers: so this finds enough, then steps down.
  const groupsMax = Math.floor(DISKS_MAX / width);
  let tooFew = 0;
  let enough = 1;
  while (!suffice(enough * width)) {
    if (enough >= groupsMax) return undefined;
    tooFew = enough;
    enough = Math.min(enough * width < triedDisks ? triedDisks / width : groupsMax, Math.ceil(1.5 * enough));
  }
  while (enough - tooFew > 1) {
    const middle = (enough + tooFew) >> 1;
    if (suffice(middle * width)) enough = middle;
    else tooFew = middle;
  }
  return enough * width;
}

function layoutOf(
  streamsPerGroup: readonly number[],
  disks: number,
  width: number,
  demand: Demand,
): ArrayLayout | undefined {
  const titles = streamsPerGroup.length;
  const groups = disks / width;
  const titlesPerGroup = Math.min(titles, width * (demand.titlesPerDisk ?? defaultTitlesPerDisk(titles, disks)));
  return groups * titlesPerGroup < titles ? undefined : { streamsPerGroup, groups, titlesPerGroup, zipf: demand.zipf };
}
