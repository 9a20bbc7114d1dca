import { Admission, type Resource } from '../../admission/admission.js';
import { Load } from '../../admission/load.js';
import { sweepRounds, type Rules } from '../../admission/rules.js';
import type { DiskModel } from '../../disk/model.js';
import { Timeline } from '../../media/timeline.js';
import { pageBytesFor } from '../../scheduler/page-pool.js';
import { paceOf, type Playable } from '../../scheduler/reservation.js';

/** A host whose disks are all alike, and all in groups of `width`. */
export interface Host {
  readonly model: DiskModel;
  readonly rules: Rules;
  readonly disks: number;
  readonly width: number;
  readonly memoryBytes: number;
  readonly linkBytesPerSecond?: number;
}

export interface GroupCapacity {
  readonly streams: number;
  readonly limitedBy: Resource;
  /** These three are with that many streams. */
  readonly estimatedLoss: number;
  readonly horizonMs: number;
  readonly memoryBytes: number;
}

/**
 * What the daemon's admission lets onto one group, if titles come in turn. The group has the whole link, and the share
 * of the memory that is left to it when the others are as busy.
 */
export function groupCapacity(titles: readonly Playable[], host: Host): GroupCapacity {
  return fill(titles, host, 1);
}

/** The same for all the groups together, if each has every title. They pool the memory and the link. */
export function hostCapacity(titles: readonly Playable[], host: Host): GroupCapacity {
  return fill(titles, host, host.disks / host.width);
}

/** A link that never refuses still takes its half of epsilon, so the disks are judged as they are beside a real one. */
export function withEndlessLink(host: Host): Host {
  return host.linkBytesPerSecond === undefined ? host : { ...host, linkBytesPerSecond: Infinity };
}

/** Another number of the same disks, each with as much memory. */
export function withDisks(host: Host, disks: number): Host {
  return { ...host, disks, memoryBytes: (host.memoryBytes * disks) / host.disks };
}

function fill(titles: readonly Playable[], host: Host, groups: number): GroupCapacity {
  const { model, rules, width, linkBytesPerSecond } = host;
  const share = (groups * width) / host.disks;
  const pageBytes = pageBytesFor(host.memoryBytes);
  const admission = new Admission(rules, {
    memoryBytes: share * pageBytes * Math.floor(host.memoryBytes / pageBytes),
    pageBytes,
    linkBytesPerSecond,
  });
  const disks = Array.from({ length: groups * width }, () => admission.addDisk({ model }));
  const loads = titles.map((title) => {
    const whole = Load.ofTitle(title.timeline, rules, paceOf(title));
    return { whole, perDisk: width === 1 ? whole : Load.ofTitle(title.timeline, rules, paceOf(title) / width) };
  });
  const onEveryGroup = (some: typeof loads) => {
    const claim = { disks, whole: new Load(rules), perDisk: new Load(rules) };
    for (const { whole, perDisk } of some) {
      claim.whole.add(whole, groups);
      claim.perDisk.add(perDisk);
    }
    return claim;
  };

  // Whole turns are booked at once, the last turn title by title, and its last title group by group.
  const turn = onEveryGroup(loads);
  const turns = admission.roomFor(turn);
  admission.admit(turn, turns);
  let each = turns * loads.length;
  let limitedBy: Resource | undefined;
  while (!(limitedBy = admission.admit(onEveryGroup([loads[each % loads.length]!])))) each++;
  let streams = each * groups;
  for (let first = 0; first + width < disks.length; first += width, streams++) {
    if (admission.admit({ ...loads[each % loads.length]!, disks: disks.slice(first, first + width) })) break;
  }
  const { estimatedLoss, horizonRounds } = disks[0]!;
  const memoryBytes = Math.round(admission.committedBytes);
  return { streams, limitedBy, estimatedLoss, horizonMs: horizonRounds * rules.roundMs, memoryBytes };
}

/** The streams that fit if each is given its peak rate all the time. */
export function peakAllocation(peakBytesPerSecond: number, host: Host): number {
  return groupCapacity(
    [{ timeline: Timeline.constant(60 * peakBytesPerSecond, peakBytesPerSecond), rough: false }],
    host,
  ).streams;
}

/** The streams whose mean rates alone fill a group, with the deepest reads that the rules allow and no reserve. */
export function stabilityLimit(meanBytesPerSecond: number, { model, rules, width }: Host): number {
  const horizonMs = rules.workAhead ? rules.depthMaxMs : rules.roundMs;
  const sharePerStream = meanBytesPerSecond / width / model.bytesPerSecond + model.positionMs / horizonMs;
  return Math.max(0, 1 - model.sweepMs / (rules.roundMs * sweepRounds(horizonMs / rules.roundMs))) / sharePerStream;
}
