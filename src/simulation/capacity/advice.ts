import { formatBitRate, formatSize } from '../../base/units.js';
import type { Playable } from '../../scheduler/reservation.js';
import { DISKS_MAX, type ArrayRow } from './array-plan.js';
import { groupCapacity, type Host } from './group-capacity.js';

/** Memory is worth doubling for as long as that adds this share of viewers. */
const WORTHWHILE_GAIN = 0.05;
/** A wider or more replicated layout must beat a simpler one by more than the trials' noise. */
const CLEAR_LEAD = 1.02;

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
  if (most.streams === 0) return 'Memory: no amount helps, since not even one stream fits this disk and link.';
  const knee = curve.findLast(({ streams }, i) => i === 0 || streams > (1 + WORTHWHILE_GAIN) * curve[i - 1]!.streams)!;
  const unit = host.width === 1 ? 'a disk' : `a group of ${host.width}`;
  return (
    `Memory: allow ${formatSize(knee.memoryBytesPerDisk)} for each disk, with which ${unit} carries ${knee.streams} viewers. ` +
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
  const width = `Width: on ${disks} disks, ${how}, which typically carries ${best.streams} viewers.`;
  if (best === uniform)
    return [width, `Copies: ${best.copies[0]!} of each title. More for the popular ones gain nothing here.`];
  const first = best.copies.slice(0, 3).map((count, i) => `${count} of ${names[i]!}`);
  const rest = best.copies.length > 3 ? `, down to ${best.copies[best.copies.length - 1]!} of the least watched` : '';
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
  if (disks === undefined) return `Disks: even ${DISKS_MAX} of these do not carry ${viewers} viewers.`;
  const { width, memoryBytes, linkBytesPerSecond } = host;
  const memory = formatSize((disks * memoryBytes) / host.disks);
  const link = linkBytesPerSecond ? ` and ${formatBitRate((disks * linkBytesPerSecond) / host.disks)} of network` : '';
  const need = `${disks === 1 ? '1 disk' : `${disks} disks`} at width ${width}, with ${memory} of memory${link}`;
  const fewer =
    fewestDisks !== undefined && fewestDisks < disks ? ` ${fewestDisks} will do if each has room for every title.` : '';
  return `Disks: ${viewers} viewers at once need ${need}, if 1 in 20 may be refused at the peak.${fewer}`;
}
