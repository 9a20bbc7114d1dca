import { Admission, type Resource } from '../../admission/admission.js';
import { Load } from '../../admission/load.js';
import type { Rules } from '../../admission/rules.js';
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

/** What the daemon's admission lets onto one group, with its share of the memory and link, if titles come in turn. */
export function groupCapacity(titles: readonly Playable[], host: Host): GroupCapacity {
  const { model, rules, width, linkBytesPerSecond } = host;
  const share = width / host.disks;
  const pageBytes = pageBytesFor(host.memoryBytes);
  const admission = new Admission(rules, {
    memoryBytes: share * pageBytes * Math.floor(host.memoryBytes / pageBytes),
    pageBytes,
    linkBytesPerSecond: linkBytesPerSecond && share * linkBytesPerSecond,
  });
  const disks = Array.from({ length: width }, () => admission.addDisk({ model }));
  const claims = titles.map((title) => {
    const whole = Load.ofTitle(title.timeline, rules, paceOf(title));
    return { disks, whole, perDisk: width === 1 ? whole : Load.ofTitle(title.timeline, rules, paceOf(title) / width) };
  });

  // Whole turns are booked at once, and the last turn title by title.
  const turn = { disks, whole: new Load(rules), perDisk: new Load(rules) };
  for (const claim of claims) for (const part of ['whole', 'perDisk'] as const) turn[part].add(claim[part]);
  const turns = admission.roomFor(turn);
  admission.admit(turn, turns);
  let streams = turns * claims.length;
  let limitedBy: Resource | undefined;
  while (!(limitedBy = admission.admit(claims[streams % claims.length]!))) streams++;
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
  return Math.max(0, 1 - model.sweepMs / rules.roundMs) / sharePerStream;
}
