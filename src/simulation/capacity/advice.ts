import { formatBitRate, formatSize } from '../../base/units.js';
import { counted } from '../../base/wording.js';
import type { Playable } from '../../scheduler/reservation.js';
import { DISKS_MAX, type ArrayRow } from './array-plan.js';
import { groupCapacity, withDisks, type Host } from './group-capacity.js';
import type { LinkCapacity } from './link-capacity.js';

/** Memory is worth doubling for as long as that adds this share of viewers. */
const WORTHWHILE_GAIN = 0.05;
/** A wider or more replicated layout must beat a simpler one by more than the trials' noise. */
const CLEAR_LEAD = 1.02;
const TITLES_NAMED_MAX = 3;
const WIDTH_SUGGESTED_MAX = 64;

export interface MemoryPoint {
  readonly memoryBytesPerDisk: number;
  readonly streams: number;
}

/** What one group carries with 16 MiB to 64 GiB for each of its disks. */
export function memoryCurve(titles: readonly Playable[], host: Host): MemoryPoint[] {
  return Array.from({ length: 13 }, (_, step) => {
    const memoryBytesPerDisk = 2 ** (24 + step);
    const { streams } = groupCapacity(titles, { ...host, memoryBytes: memoryBytesPerDisk * host.disks });
    return { memoryBytesPerDisk, streams };
  });
}

export function memoryAdvice(curve: readonly MemoryPoint[], streamsNow: number, host: Host): string {
  const most = curve[curve.length - 1]!;
  if (most.streams === 0) return 'Memory: no amount helps, since not even one stream fits this disk.';
  const knee = curve.findLast(({ streams }, i) => i === 0 || streams > (1 + WORTHWHILE_GAIN) * curve[i - 1]!.streams)!;
  const unit = host.width === 1 ? 'a disk' : `a group of ${host.width}`;
  return (
    `Memory: allow ${formatSize(knee.memoryBytesPerDisk)} for each disk, with which ${unit} carries ${counted(knee.streams, 'viewer')}. ` +
    `It carries ${streamsNow} with the ${formatSize(host.memoryBytes / host.disks)} assumed here, and at most ${most.streams}.`
  );
}

export function layoutAdvice(rows: readonly ArrayRow[], names: readonly string[], disks: number): string[] {
  const most = Math.max(...rows.map(({ streams }) => streams));
  const best = rows.find(({ streams }) => streams * CLEAR_LEAD >= most)!;
  const uniform = rows.find(({ width, replication }) => width === best.width && replication === 'uniform')!;
  const how =
    best.width === 1
      ? 'keep each title on one disk (width 1)'
      : `stripe over ${best.width} disks (width ${best.width})`;
  const width = `Width: on ${counted(disks, 'disk')}, ${how}, which typically carries ${counted(best.streams, 'viewer')}.`;
  if (best === uniform)
    return [width, `Copies: ${best.copies[0]!} of each title. More for the popular ones gain nothing here.`];
  const ranked = best.copies.map((count, i) => ({ count, name: names[i]! })).sort((a, b) => b.count - a.count);
  const first = ranked.slice(0, TITLES_NAMED_MAX).map(({ count, name }) => `${count} of ${name}`);
  const last = ranked.at(-1)!;
  const rest = ranked.length > TITLES_NAMED_MAX ? `, down to ${last.count} of ${last.name}` : '';
  return [
    width,
    `Copies: follow demand, with ${first.join(', ')}${rest}. The same number of each carries only ${uniform.streams}.`,
  ];
}

/** `fewestDisks` is for an array in which every group has room for every title. */
export function audienceAdvice(
  viewers: number,
  disks: number | undefined,
  fewestDisks: number | undefined,
  host: Host,
): string {
  const audience = counted(viewers, 'viewer');
  if (disks === undefined) return `Disks: even ${DISKS_MAX} of these do not carry ${audience}.`;
  const memory = formatSize(withDisks(host, disks).memoryBytes);
  const need = `${counted(disks, 'disk')} at width ${host.width}, with ${memory} of memory`;
  const fewer =
    fewestDisks !== undefined && fewestDisks < disks ? ` ${fewestDisks} will do if each has room for every title.` : '';
  return `Disks: for ${audience} at once, allow ${need}, if 1 in 20 may be refused at the peak.${fewer}`;
}

export function linkAdvice({ streams, neededBytesPerSecond }: LinkCapacity, viewers: number, rate: number): string {
  const carried = `${formatBitRate(rate)} carries ${counted(streams, 'viewer')}`;
  if (streams >= viewers) return `Link: ${carried}, which is enough.`;
  return `Link: it is the limit. ${carried}, however many disks there are. For ${viewers}, allow ${formatBitRate(neededBytesPerSecond)}.`;
}

export function memoryLimitAdvice(viewers: number, neededBytes: number, { disks, memoryBytes }: Host): string {
  return `Memory: it holds the disks back. With ${formatSize(neededBytes)} in place of ${formatSize(memoryBytes)}, ${counted(disks, 'disk')} would carry ${counted(viewers, 'viewer')}.`;
}

/** For titles of which a group carries no stream. A `title` is there if its timeline is known. */
export function leftOutAdvice(leftOut: readonly { name: string; title?: Playable }[], host: Host): string[] {
  const lines = leftOut.slice(0, TITLES_NAMED_MAX).map(({ name, title }) => {
    const fact = `Left out: ${name}, since not one stream of it fits at width ${host.width}.`;
    if (!title) return `${fact} A wider stripe may carry it.`;
    for (let width = host.width + 1; width <= WIDTH_SUGGESTED_MAX; width++) {
      const wider = { ...withDisks(host, width), width };
      const { streams } = groupCapacity([title], wider);
      if (streams > 0)
        return `${fact} Width ${width}, with ${formatSize(wider.memoryBytes)} of memory, carries ${streams}.`;
    }
    return `${fact} No width up to ${WIDTH_SUGGESTED_MAX} helps: it needs faster disks or more memory.`;
  });
  const more = leftOut.length - lines.length;
  return more > 0 ? [...lines, `Left out: ${counted(more, 'more title')}, for the same reason.`] : lines;
}
