import type { Refusals } from '../http/refusals.js';
import type { Viewers } from '../http/viewers.js';
import type { Engine } from '../scheduler/engine.js';
import { arrayStatusOf } from './array-status.js';
import type { Drive, Drives } from './drives.js';
import type { Storage } from './storage.js';
import { VERSION } from './version.js';

export interface StatusParts {
  readonly engine: Engine;
  readonly drives: Drives;
  readonly storage: Storage;
  readonly viewers: Viewers;
  readonly refusals: Refusals;
}

/** The body of /api/status. It touches no disk. */
export function statusOf({ engine, drives, storage, viewers, refusals }: StatusParts, ready: boolean) {
  const { admission, pool } = engine;
  return {
    version: VERSION,
    ready,
    uptimeSeconds: Math.floor(process.uptime()),
    scheduler: admission.rules,
    viewers: { ...viewers.status(), refused: refusals.counts },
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
    disks: drives.all.map(diskStatusOf),
    catalog: storage.catalog.status(),
    array: arrayStatusOf(storage),
    cache: storage.proxy?.status() ?? null,
  };
}

function diskStatusOf({ scheduler, folders, source }: Drive) {
  const { id, ledger, tracker, meter, rules } = scheduler;
  return {
    id,
    condition: scheduler.condition,
    folders: [...folders].map(({ path }) => path),
    model: tracker.model,
    modelSource: source,
    slowdown: tracker.slowdown,
    viewers: ledger.load.streams,
    unreservedStreams: scheduler.unreserved.length,
    reservedBytesPerSecond: Math.round(ledger.load.meanBytesPerSecond),
    estimatedLoss: ledger.estimatedLoss,
    horizonMs: ledger.horizonRounds * rules.roundMs,
    depthMs: ledger.depthRounds * rules.roundMs,
    rounds: meter.rounds,
    reads: meter.reads,
    bytesRead: meter.bytesRead,
    busyMs: Math.round(meter.busyMs),
    lateReads: meter.lateReads,
    failedReads: meter.failedReads,
  };
}
