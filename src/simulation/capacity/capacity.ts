import type { Playable } from '../../scheduler/reservation.js';
import { audienceAdvice, layoutAdvice, memoryAdvice, memoryCurve, type MemoryPoint } from './advice.js';
import { arrayRows, disksFor, widthsToCompare, type ArrayRow, type Demand } from './array-plan.js';
import { groupCapacity, peakAllocation, stabilityLimit, type GroupCapacity, type Host } from './group-capacity.js';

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
  return {
    file,
    width: host.width,
    ...groupCapacity([title], host),
    peakAllocation: peakAllocation(peakBytesPerSecond, host),
    stabilityLimit: stabilityLimit(meanBytesPerSecond, host),
    meanBytesPerSecond,
    peakBytesPerSecond,
    assumptions,
  };
}

/** `titles` are in order of popularity. With no `sample` of their timelines, only their own width can be judged. */
export function planCapacity(
  titles: readonly TitleCapacity[],
  sample: readonly Playable[],
  host: Host,
  question: Question,
): CapacityPlan {
  const hasSample = sample.length > 0;
  const own = titles.map(({ streams }) => streams);
  const disks = disksFor(question.viewers, own, host.width, question);
  const fewestDisks = disksFor(question.viewers, own.slice(0, SAMPLE_TITLES_MAX), host.width, {
    ...question,
    titlesPerDisk: own.length,
  });
  const arrayDisks = question.hasArray ? host.disks : (disks ?? 0);
  const arrayHost = { ...host, disks: arrayDisks, memoryBytes: (host.memoryBytes * arrayDisks) / host.disks };
  if (host.linkBytesPerSecond) arrayHost.linkBytesPerSecond = (host.linkBytesPerSecond * arrayDisks) / host.disks;
  const streamsAt = (width: number) => {
    if (width === host.width) return own;
    const counts = sample.map((title) => groupCapacity([title], { ...arrayHost, width }).streams);
    return own.map((_, i) => counts[Math.floor((i * counts.length) / own.length)]!);
  };
  const array = widthsToCompare(arrayDisks, host.width)
    .filter((width) => hasSample || width === host.width)
    .flatMap((width) => arrayRows(streamsAt(width), arrayDisks, width, question));

  const mixedStreams = hasSample ? groupCapacity(sample, host).streams : undefined;
  const curve = hasSample ? memoryCurve(sample, host) : [];
  const names = titles.map(({ file }) => file);
  const advice = [
    audienceAdvice(question.viewers, disks, fewestDisks, host),
    ...(array.length > 0 ? layoutAdvice(array, names, arrayDisks) : []),
    ...(mixedStreams === undefined ? [] : [memoryAdvice(curve, mixedStreams, host)]),
  ];
  const audience = { viewers: question.viewers, disks: disks ?? null };
  return { mixedStreams, memoryCurve: curve, arrayDisks, array, audience, advice };
}
