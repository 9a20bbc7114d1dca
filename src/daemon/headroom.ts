import { resolve } from 'node:path';
import { Admission, type Resource } from '../admission/admission.js';
import type { DiskLedger } from '../admission/disk-ledger.js';
import { Load } from '../admission/load.js';
import { Timeline } from '../media/timeline.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Engine } from '../scheduler/engine.js';
import { paceOf, type Playable } from '../scheduler/reservation.js';
import type { Audience } from './audience.js';
import type { Drive, Drives } from './drives.js';
import type { Storage } from './storage.js';

export interface HeadroomParts {
  readonly engine: Engine;
  readonly drives: Drives;
  readonly storage: Storage;
  readonly viewers: Audience;
}

export interface DiskHeadroom {
  readonly viewers: number;
  /** What would refuse the one after those. */
  readonly limitedBy: Resource;
}

export interface Room {
  /** The mean rate of the viewer that headroom is counted in. */
  readonly bytesPerSecond: number;
  readonly disks: ReadonlyMap<Drive, DiskHeadroom>;
}

/**
 * How many more viewers each disk would admit, if they all came to it. It runs the admission test on a copy of the
 * books, for the title of the median viewer, and only when the books have changed.
 */
export class Headroom {
  private typical: Playable;
  private readonly loads = new Map<number, Load>();
  private last: { readonly books: string; readonly room: Room } | undefined;

  constructor(private readonly parts: HeadroomParts) {
    const rate = parts.storage.config.media.fallback_rate;
    // Until someone has watched, it is a title of unknown rate, booked as admission would book one.
    this.typical = { timeline: Timeline.constant(600 * rate, rate), rough: true };
  }

  read(): Room {
    const { engine, drives, storage } = this.parts;
    const { rules, budget, link } = engine.admission;
    this.chooseTypical();
    const books = JSON.stringify([
      ...[rules, budget, engine.admission.keptBytes, link.meanBytesPerSecond, storage.workshop.sites.width],
      storage.workshop.array.disks.map(({ state }) => state),
      drives.all.map(({ scheduler: { ledger, condition } }) => [
        ...[ledger.load.meanBytesPerSecond, ledger.model, ledger.rules.reserve, ledger.horizonRounds, condition],
      ]),
    ]);
    if (this.last?.books !== books) {
      const copy = this.copyBooks();
      const disks = new Map(drives.all.map((drive) => [drive, this.headroomOf(drive, copy)]));
      this.last = { books, room: { bytesPerSecond: Math.round(this.loadOf(1).meanBytesPerSecond), disks } };
    }
    return this.last.room;
  }

  /** With nobody watching, it stays as it was. */
  private chooseTypical(): void {
    const watched = this.parts.viewers.all().flatMap(({ viewing }) => viewing.playable ?? []);
    watched.sort((a, b) => a.timeline.meanBytesPerSecond - b.timeline.meanBytesPerSecond);
    const median = watched[watched.length >> 1];
    if (!median || median === this.typical) return;
    this.typical = median;
    this.loads.clear();
    this.last = undefined;
  }

  private copyBooks() {
    const { admission: real, disks } = this.parts.engine;
    const admission = new Admission(real.rules, real.budget);
    admission.link.add(real.link);
    admission.keptBytes = real.keptBytes;
    const ledgers = new Map<DiskScheduler, DiskLedger>();
    for (const disk of disks) {
      const ledger = admission.addDisk(disk.tracker);
      ledger.load.add(disk.ledger.load);
      ledger.riders.add(disk.ledger.riders);
      ledger.rules = disk.ledger.rules;
      ledger.horizonRounds = disk.ledger.horizonRounds;
      ledgers.set(disk, ledger);
    }
    return { admission, ledgers };
  }

  private headroomOf(drive: Drive, { admission, ledgers }: ReturnType<Headroom['copyBooks']>): DiskHeadroom {
    if (!this.isServing(drive)) return { viewers: 0, limitedBy: 'disk' };
    const disks = this.groupOf(drive.scheduler).map((disk) => ledgers.get(disk)!);
    const claim = { disks, perDisk: this.loadOf(disks.length), whole: this.loadOf(1) };
    const viewers = admission.roomFor(claim);
    return { viewers, limitedBy: admission.admit(claim, viewers + 1) ?? 'memory' };
  }

  private isServing({ scheduler, folders }: Drive): boolean {
    const out = this.parts.storage.workshop.array.disks.filter(({ access }) => !access).map(({ path }) => path);
    return scheduler.condition !== 'hung' && [...folders].some(({ path }) => !out.includes(resolve(path)));
  }

  /** Where new copies are striped, a managed disk is taken together with the freest of the others. */
  private groupOf(scheduler: DiskScheduler): DiskScheduler[] {
    const { engine, storage } = this.parts;
    const { online, width } = storage.workshop.sites;
    const managed = new Set(online.map(({ access }) => engine.schedulerOf(access!)));
    if (width <= 1 || !managed.delete(scheduler)) return [scheduler];
    const others = [...managed].sort((a, b) => b.ledger.roomBytesPerSecond - a.ledger.roomBytesPerSecond);
    return [scheduler, ...others.slice(0, width - 1)];
  }

  private loadOf(width: number): Load {
    const { typical, loads } = this;
    const { rules } = this.parts.engine.admission;
    if (!loads.has(width)) loads.set(width, Load.ofTitle(typical.timeline, rules, paceOf(typical) / width));
    return loads.get(width)!;
  }
}
