import { pageBytesFor } from '../../scheduler/page-pool.js';
import type { Playable } from '../../scheduler/reservation.js';
import { zipfShares } from '../zipf.js';
import {
  audienceAdvice,
  layoutAdvice,
  leftOutAdvice,
  linkAdvice,
  memoryAdvice,
  memoryCurve,
  memoryLimitAdvice,
  type MemoryPoint,
} from './advice.js';
import { arrayRows, carries, disksFor, widthsToCompare, type ArrayRow, type Demand } from './array-plan.js';
import {
  groupCapacity,
  peakAllocation,
  stabilityLimit,
  withDisks,
  withEndlessLink,
  type GroupCapacity,
  type Host,
} from './group-capacity.js';
import { linkCapacity, type LinkCapacity } from './link-capacity.js';

/** The mix of a larger library is judged by this many of its titles, evenly spaced. */
export const SAMPLE_TITLES_MAX = 100;

export interface MeasuredTitle extends Playable {
  readonly file: string;
  readonly peakBytesPerSecond: number;
  readonly assumptions: readonly string[];
}

export interface TitleCapacity extends Partial<Omit<GroupCapacity, 'streams'>> {
  readonly file: string;
  readonly width: number;
  readonly streams: number;
  /** What the group's disks and memory carry, where the link allows fewer. */
  readonly streamsWithoutLink?: number;
  readonly peakAllocation?: number;
  readonly stabilityLimit?: number;
  readonly meanBytesPerSecond?: number;
  readonly peakBytesPerSecond?: number;
  readonly assumptions: readonly string[];
}

export interface CapacityPlan {
  /** Streams on one group of all the titles, watched equally. */
  readonly mixedStreams?: number;
  readonly memoryCurve: readonly MemoryPoint[];
  readonly arrayDisks: number;
  readonly array: readonly ArrayRow[];
  readonly audience: { readonly viewers: number; readonly disks: number | null };
  readonly link?: LinkCapacity;
  readonly advice: readonly string[];
}

export interface Question extends Demand {
  readonly viewers: number;
  /** Whether the host's disks were asked about. If not, the array is the one that the audience needs. */
  readonly hasArray: boolean;
}

export function titleCapacity(title: MeasuredTitle, host: Host): TitleCapacity {
  const { file, timeline, peakBytesPerSecond, assumptions } = title;
  const { meanBytesPerSecond } = timeline;
  const capacity = groupCapacity([title], host);
  return {
    file,
    width: host.width,
    ...capacity,
    streamsWithoutLink:
      capacity.limitedBy === 'network' ? groupCapacity([title], withEndlessLink(host)).streams : undefined,
    peakAllocation: peakAllocation(peakBytesPerSecond, host),
    stabilityLimit: stabilityLimit(meanBytesPerSecond, host),
    meanBytesPerSecond,
    peakBytesPerSecond,
    assumptions,
  };
}

/**
 * `titles` are in order of popularity. With no `timelines`, of all or of a sample, only their own width can be judged.
 * The disks are sized without the link, which is tested once for the whole host.
 */
export function planCapacity(
  titles: readonly TitleCapacity[],
  timelines: readonly MeasuredTitle[],
  linkedHost: Host,
  question: Question,
  onProgress?: (share: number) => void,
): CapacityPlan {
  const { viewers, hasArray } = question;
  const host = withEndlessLink(linkedHost);
  const streamsOf = (title: TitleCapacity) => title.streamsWithoutLink ?? title.streams;
  const carried = titles.filter((title) => streamsOf(title) > 0);
  const leftOut = new Set(titles.filter((title) => streamsOf(title) === 0).map(({ file }) => file));
  const advice = leftOutAdvice(
    [...leftOut].map((name) => ({ name, title: timelines.find(({ file }) => file === name) })),
    host,
  );
  if (carried.length === 0) {
    return {
      memoryCurve: [],
      arrayDisks: hasArray ? host.disks : 0,
      array: [],
      audience: { viewers, disks: null },
      advice,
    };
  }
  const sample = timelines.filter(({ file }) => !leftOut.has(file));
  const hasSample = sample.length > 0;
  const streamsOn = streamCounter(carried.map(streamsOf), sample, host);
  const suffices = (other: Host) => carries(viewers, streamsOn(other), other.disks, host.width, question);

  const disks = disksFor((count) => suffices(withDisks(host, count)), host.width, host.disks);
  onProgress?.(0.3);
  const roomy = { ...question, titlesPerDisk: carried.length };
  const fewestDisks = disksFor(
    (count) =>
      carries(viewers, streamsOn(withDisks(host, count)).slice(0, SAMPLE_TITLES_MAX), count, host.width, roomy),
    host.width,
  );
  advice.push(audienceAdvice(viewers, disks, fewestDisks, host));

  const rate = linkedHost.linkBytesPerSecond;
  let link: LinkCapacity | undefined;
  if (rate !== undefined && hasSample) {
    const shares = sample.map(() => 0);
    zipfShares(carried.length, question.zipf).forEach((share, i) => (shares[standIn(i, carried, sample)]! += share));
    link = linkCapacity(sample, shares, host.rules, rate, viewers);
    advice.push(linkAdvice(link, viewers, rate));
  } else if (rate !== undefined) advice.push("Link: it is not tested, since the titles' rates are not known.");

  const arrayDisks = hasArray ? host.disks : (disks ?? 0);
  const widths = widthsToCompare(arrayDisks, host.width).filter((width) => hasSample || width === host.width);
  const rows = widths
    .flatMap((width, i) => {
      onProgress?.(0.5 + (0.4 * i) / widths.length);
      return arrayRows(streamsOn({ ...withDisks(host, arrayDisks), width }), arrayDisks, width, question);
    })
    .map((row) => ({ ...row, streams: Math.min(row.streams, link?.streams ?? Infinity) }));
  if (rows.length > 0)
    advice.push(
      ...layoutAdvice(
        rows,
        carried.map(({ file }) => file),
        arrayDisks,
      ),
    );
  const array = rows.map((row) => {
    let next = 0;
    return { ...row, copies: titles.map((title) => (streamsOf(title) > 0 ? row.copies[next++]! : 0)) };
  });

  onProgress?.(0.9);
  const curve = hasSample ? memoryCurve(sample, host) : [];
  if (hasSample && hasArray && !suffices(host)) {
    const larger = curve
      .map((point) => point.memoryBytesPerDisk * host.disks)
      .filter((bytes) => bytes > host.memoryBytes);
    const helps = (memoryBytes: number) => suffices({ ...host, memoryBytes });
    if (larger.length > 0 && helps(larger.at(-1)!)) advice.push(memoryLimitAdvice(viewers, larger.find(helps)!, host));
  }
  if (hasSample) advice.push(memoryAdvice(curve, groupCapacity(sample, host).streams, host));
  const mixedStreams = hasSample ? groupCapacity(sample, linkedHost).streams : undefined;
  return {
    mixedStreams,
    memoryCurve: curve,
    arrayDisks,
    array,
    audience: { viewers, disks: disks ?? null },
    link,
    advice,
  };
}

/** Each title's streams on a group of another host. A larger host has larger pages, even with the same for each disk. */
function streamCounter(own: readonly number[], sample: readonly Playable[], host: Host) {
  const keyOf = ({ width, memoryBytes, disks }: Host) =>
    [width, pageBytesFor(memoryBytes), Math.round(memoryBytes / disks)].join();
  const known = new Map([[keyOf(host), own]]);
  return (other: Host): readonly number[] => {
    if (sample.length === 0) return own;
    const key = keyOf(other);
    if (!known.has(key)) {
      const counts = sample.map((title) => groupCapacity([title], other).streams);
      known.set(
        key,
        own.map((_, i) => counts[standIn(i, own, sample)]!),
      );
    }
    return known.get(key)!;
  };
}

/** The index in the sample of the title that stands for this one. */
function standIn(index: number, all: readonly unknown[], sample: readonly unknown[]): number {
  return Math.floor((index * sample.length) / all.length);
}
