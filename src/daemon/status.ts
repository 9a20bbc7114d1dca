import { resolve } from 'node:path';
import { diskBandwidth } from '../admission/horizon.js';
import type { CacheStatus } from '../http/cache-admin.js';
import type { Refusals } from '../http/refusals.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import { arrayStatusOf, countTitles, type TitleCounts } from './array-status.js';
import { Census, SLICE_LENGTH } from './census.js';
import { DiskNames } from './disk-names.js';
import type { Drive } from './drives.js';
import { Headroom, type DiskHeadroom, type HeadroomParts } from './headroom.js';
import { VERSION } from './version.js';

/** A large cache's status walks every title, and so stands for this long. */
const CACHE_STANDS_MS = 5000;

export interface StatusParts extends HeadroomParts {
  readonly refusals: Refusals;
}

export type Status = Awaited<ReturnType<StatusReader['read']>>;

/** The body of /api/status. It touches no disk. */
export class StatusReader {
  private readonly headroom: Headroom;
  private readonly titles: Census<TitleCounts>;
  private cache: { readonly status: CacheStatus; readonly atMs: number } | undefined;

  constructor(private readonly parts: StatusParts & { readonly isReady: () => boolean }) {
    this.headroom = new Headroom(parts);
    this.titles = new Census(parts.engine.clock, () => countTitles(parts.storage));
  }

  async read() {
    const { engine, drives, storage, viewers, refusals, isReady } = this.parts;
    const counts = await this.titles.read();
    const { admission, pool } = engine;
    const { waiting, total } = storage.usher.shedding;
    const room = this.headroom.read();
    const names = new DiskNames(drives);
    return {
      version: VERSION,
      ready: isReady(),
      uptimeSeconds: Math.floor(process.uptime()),
      scheduler: admission.rules,
      viewers: {
        ...viewers.status(),
        shed: { current: waiting.size, total },
        refused: refusals.counts,
        typicalBytesPerSecond: room.bytesPerSecond,
      },
      memory: {
        budgetBytes: pool.totalBytes,
        committedBytes: Math.round(admission.committedBytes),
        usedBytes: pool.usedBytes,
        residentBytes: process.memoryUsage.rss(),
      },
      network: {
        linkBytesPerSecond: admission.budget.linkBytesPerSecond ?? null,
        reservedBytesPerSecond: Math.round(admission.link.meanBytesPerSecond),
        estimatedLoss: admission.linkLoss,
      },
      disks: drives.all.map((drive) => diskStatusOf(drive, names.of(drive.scheduler.id), room.disks.get(drive)!)),
      catalog: storage.catalog.status(),
      array: arrayStatusOf(storage, counts),
      cache: this.cacheStatus(),
      rtsp: viewers.rtspStatus(),
      cluster: storage.clustering?.status() ?? null,
    };
  }

  private cacheStatus(): CacheStatus | null {
    const { proxy } = this.parts.storage;
    if (!proxy) return null;
    const nowMs = this.parts.engine.clock.now();
    const isSmall = proxy.cache.register.entries.size < SLICE_LENGTH;
    if (!this.cache || isSmall || nowMs - this.cache.atMs >= CACHE_STANDS_MS) {
      this.cache = { status: structuredClone(proxy.status()), atMs: nowMs };
    }
    return this.cache.status;
  }
}

/** What the disk has left for its viewers' bytes, after positioning and reserves, when it reads as deeply as now. */
export function bandwidthOf({ ledger }: DiskScheduler): number {
  return Math.max(0, Math.round(diskBandwidth(ledger.model, ledger.load.streams, ledger.depthRounds, ledger.rules)));
}

function diskStatusOf({ scheduler, folders, source }: Drive, name: string, headroom: DiskHeadroom) {
  const { id, ledger, tracker, meter, rules, convoys } = scheduler;
  return {
    id,
    name,
    condition: scheduler.condition,
    folders: [...folders].map(({ path }) => resolve(path)),
    model: tracker.model,
    modelSource: source,
    slowdown: tracker.slowdown,
    viewers: ledger.load.streams - convoys.count + convoys.riders.size,
    convoys: { count: convoys.count, riders: convoys.riders.size, adrift: convoys.adrift },
    headroom,
    unreservedStreams: scheduler.unreserved.length,
    reservedBytesPerSecond: Math.round(ledger.load.meanBytesPerSecond),
    usableBytesPerSecond: bandwidthOf(scheduler),
    estimatedLoss: ledger.estimatedLoss,
    horizonMs: ledger.horizonRounds * rules.roundMs,
    depthMs: ledger.depthRounds * rules.roundMs,
    rounds: meter.rounds,
    recentRoundsMs: meter.roundTimes.recentMs.map((ms) => Math.round(10 * ms) / 10),
    reads: meter.reads,
    bytesRead: meter.bytesRead,
    busyMs: Math.round(meter.busyMs),
    lateReads: meter.lateReads,
    failedReads: meter.failedReads,
  };
}
