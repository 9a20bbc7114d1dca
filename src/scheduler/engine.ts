import { Admission, type Resource } from '../admission/admission.js';
import { Load } from '../admission/load.js';
import type { Rules } from '../admission/rules.js';
import type { Clock } from '../base/clock.js';
import type { Disk, PageMemory } from '../disk/disk.js';
import type { ModelTracker } from '../disk/model-tracker.js';
import { Boarding, type Whereabouts } from './convoys/boarding.js';
import type { DiskAccess } from './disk-access.js';
import { DiskScheduler, type Commons } from './disk-scheduler.js';
import { PagePool } from './page-pool.js';
import { paceOf, Reservation, type Group, type Playable } from './reservation.js';
import type { Stream } from './stream.js';

/** The schedulers of a host's disks, with the memory and the admission that they share. It runs on any clock. */
export class Engine implements Commons {
  readonly pool: PagePool;
  readonly admission: Admission;
  readonly boarding: Boarding;
  readonly allStreams = new Set<Stream>();
  readonly allUnreserved = new Set<Stream>();
  readonly disks: DiskScheduler[] = [];
  timeoutMs = 30_000;
  queueWaitMs = 1000;
  /** Called when a disk stops answering, or answers again. */
  conditionChanged: (disk: DiskScheduler) => void = () => undefined;
  /** Called after each round that a disk plans while it cannot keep up with those who were admitted. */
  overloaded: (disk: DiskScheduler) => void = () => undefined;
  /** A title's load on one disk, by striping width. */
  private readonly loads = new WeakMap<Playable, Load[]>();

  constructor(
    readonly clock: Clock,
    memory: PageMemory,
    rules: Rules,
    linkBytesPerSecond?: number,
  ) {
    this.pool = new PagePool(memory);
    const { totalBytes: memoryBytes, pageBytes } = this.pool;
    this.admission = new Admission(rules, { memoryBytes, pageBytes, linkBytesPerSecond });
    this.boarding = new Boarding(this.admission);
  }

  addDisk(id: string, disk: Disk, tracker: ModelTracker): DiskScheduler {
    const scheduler = new DiskScheduler(id, disk, tracker, this);
    this.disks.push(scheduler);
    return scheduler;
  }

  schedulerOf(access: DiskAccess): DiskScheduler {
    if (access instanceof DiskScheduler) return access;
    throw new TypeError(`disk ${access.id} has no scheduler`);
  }

  /**
   * Admits a viewer to whichever copy of a title has the most room, or names the resource that is lacking. An empty group
   * books the link alone. With `where`, which is of one copy, the viewer may share disk time with others.
   */
  reserve(copies: readonly Group[], playable: Playable, where?: Whereabouts): Reservation | Resource {
    let lacking: Resource | undefined;
    for (const group of byRoom(copies)) {
      const disks = group.map(({ ledger }) => ledger);
      for (const ledger of disks) ledger.noteJump(0, this.clock.now());
      const claim = {
        disks,
        perDisk: this.loadOf(playable, group.length || 1),
        whole: this.loadOf(playable.sent ?? playable, 1),
      };
      const passage = where && !playable.sent && this.boarding.board(group, playable, claim, where, this.clock.now());
      if (passage) return passage;
      lacking = this.admission.admit(claim);
      if (!lacking) return new Reservation(group, playable, claim, this.admission);
    }
    return lacking ?? 'disk';
  }

  /** The streams of a title that such a group would carry by itself, with its share of the memory. */
  streamsPerGroup(group: Group, playable: Playable): number {
    const { rules, budget } = this.admission;
    const memoryBytes = (budget.memoryBytes * group.length) / this.disks.length;
    const alone = new Admission(rules, { pageBytes: budget.pageBytes, memoryBytes });
    const perDisk = this.loadOf(playable, group.length);
    return alone.roomFor({ disks: group.map(({ tracker }) => alone.addDisk(tracker)), perDisk, whole: perDisk });
  }

  stop(): void {
    for (const disk of this.disks) disk.stop();
  }

  private loadOf(playable: Playable, width: number): Load {
    const loads = this.loads.get(playable) ?? [];
    this.loads.set(playable, loads);
    return (loads[width] ??= Load.ofTitle(playable.timeline, this.admission.rules, paceOf(playable) / width));
  }
}

/** The group with the most bandwidth to spare comes first. */
export function byRoom(groups: readonly Group[]): Group[] {
  const roomOf = (group: Group) => group.length * Math.min(...group.map(({ ledger }) => ledger.roomBytesPerSecond));
  return groups.toSorted((a, b) => roomOf(b) - roomOf(a));
}
