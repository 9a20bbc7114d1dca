import { MEMORY_HEADROOM } from '../admission/rules.js';
import { formatBitRate, formatSize } from '../base/units.js';
import { counted } from '../base/wording.js';
import type { RefusalRecord } from '../dashboard/overview.js';
import type { Refusal } from '../http/refusals.js';
import type { DiskAccess } from '../scheduler/disk-access.js';
import { paceOf } from '../scheduler/reservation.js';
import type { CachedTitles } from './cached-titles.js';
import { DiskNames } from './disk-names.js';
import { bandwidthOf, type StatusParts } from './status.js';

const KEPT_MAX = 50;
const TITLE_LENGTH_MAX = 1000;
/** With this much of the memory promised, the depth of reads is what holds a disk back. */
const TIGHT_SHARE = 0.85;

const CROWDED =
  'Viewers came faster than the disk could start them. A longer viewers.queue_wait lets more of them wait.';

type Figures = Omit<RefusalRecord, 'reason'>;

/** The latest refusals, each with the books as they stood. */
export class RefusalLog {
  /** Since the start. */
  count = 0;
  private readonly kept: { readonly figures: Figures; readonly isCrowded: boolean }[] = [];

  constructor(
    private readonly parts: Pick<StatusParts, 'engine' | 'drives' | 'storage'>,
    private readonly cached: CachedTitles | undefined,
  ) {}

  /** Newest first. */
  list(): RefusalRecord[] {
    return this.kept
      .map(({ figures, isCrowded }) => ({ ...figures, reason: isCrowded ? CROWDED : reasonOf(figures) }))
      .reverse();
  }

  add({ resource, title, client, isCrowded = false }: Refusal): void {
    const { engine, drives, storage } = this.parts;
    const { admission, pool } = engine;
    const own = storage.shelf.peek(title);
    const entry = own ? undefined : this.cached?.entryAt(title);
    const accesses: (DiskAccess | undefined)[] = [
      ...(own?.copies() ?? []).flatMap(({ disks }) => disks),
      ...(entry?.file?.disks ?? []).map(({ access }) => access),
    ];
    const names = new DiskNames(drives);
    const cache = own ? undefined : storage.proxy?.cache;
    const figures = {
      at: new Date().toISOString(),
      ...{ resource, client, title: title.slice(0, TITLE_LENGTH_MAX) },
      bytesPerSecond: Math.round(entry?.notes.bytesPerSecond ?? 0) || null,
      disks: engine.disks
        .filter((disk) => accesses.includes(disk))
        .map((disk) => ({
          name: names.of(disk.id),
          viewers: disk.ledger.load.streams,
          reservedBytesPerSecond: Math.round(disk.ledger.load.meanBytesPerSecond),
          usableBytesPerSecond: bandwidthOf(disk),
        })),
      memory: { committedBytes: Math.round(admission.committedBytes), budgetBytes: pool.totalBytes },
      network: linkOf(admission.link.meanBytesPerSecond, admission.budget.linkBytesPerSecond),
      origin: cache
        ? {
            ...linkOf(cache.gate.reservedBytesPerSecond, cache.settings.linkBytesPerSecond),
            memoryBytes: cache.memory.totalBytes,
          }
        : null,
    };
    this.count++;
    if (this.kept.push({ figures, isCrowded }) > KEPT_MAX) this.kept.shift();
    if (isCrowded) return;
    // Admission has just used this survey, so it comes from memory.
    own?.survey().then(
      ({ timeline, rough }) => {
        if (timeline) figures.bytesPerSecond = Math.round(timeline.meanBytesPerSecond * paceOf({ timeline, rough }));
      },
      () => undefined,
    );
  }
}

function linkOf(reserved: number, link: number | undefined) {
  return { reservedBytesPerSecond: Math.round(reserved), linkBytesPerSecond: link ?? null };
}

function reasonOf({ resource, bytesPerSecond, disks, memory, network, origin }: Figures): string {
  if (resource === 'address') {
    return 'There was room, but this address had its share of the viewers. See [limits], or http.trusted_proxies if it is a proxy.';
  }
  const { committedBytes, budgetBytes } = memory;
  const promised = `${formatSize(committedBytes)} of ${formatSize(budgetBytes)} of buffer memory was promised`;
  const needed =
    bytesPerSecond === null ? '' : ` The title needs ${formatBitRate(bytesPerSecond)}, and room for peaks.`;
  const booked = (reserved: number, of: number) => `${formatBitRate(reserved)} of ${formatBitRate(of)} booked`;
  if (resource === 'memory') {
    const relayed = origin ? ` The origin's viewers share a further ${formatSize(origin.memoryBytes)}.` : '';
    return `${promised}.${relayed}${needed}`;
  }
  if (resource === 'network') {
    const links = Object.entries({ 'The link': network, "The origin's link": origin }).flatMap(([name, link]) =>
      link?.linkBytesPerSecond ? `${name} had ${booked(link.reservedBytesPerSecond, link.linkBytesPerSecond)}.` : [],
    );
    return links.join(' ') + needed;
  }
  const loads = disks.map(
    ({ name, viewers, reservedBytesPerSecond, usableBytesPerSecond }) =>
      `${name} had ${counted(viewers, 'viewer')}, with ${booked(reservedBytesPerSecond, usableBytesPerSecond)}`,
  );
  const isTight = committedBytes > TIGHT_SHARE * (1 - MEMORY_HEADROOM) * budgetBytes;
  const cure = isTight ? ` ${promised}: with more, the disk could read more deeply and carry more.` : '';
  return `${loads.join('; ') || 'No disk with a copy had room'}.${needed}${cure}`;
}
