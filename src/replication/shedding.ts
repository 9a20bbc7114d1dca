/**
 * Decides who does without a reservation when a fault has taken capacity away. Places that nobody is reading from go
 * first, as that stalls nobody, and then the newest viewers. Those who share a convoy go last, and together: only that
 * frees its disk time, which is no more than one viewer's.
 */
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Group } from '../scheduler/reservation.js';
import type { ReadableCopy } from '../store/shelf.js';
import type { Seating, Viewing } from './viewing.js';

/** A viewer takes the place of this many newer ones at most. */
const DISPLACED_MAX = 8;

export class Shedding {
  /** How often a viewer has lost its reservation. */
  total = 0;
  /** Viewers who were admitted, and have no reservation now. */
  readonly waiting = new Set<Viewing>();

  constructor(private readonly viewings: ReadonlySet<Viewing>) {}

  /** Call it whenever a viewing has been given another seating. */
  noteSeated(viewing: Viewing): void {
    if (!viewing.playable || viewing.seating.reservation) {
      this.waiting.delete(viewing);
    } else if (!this.waiting.has(viewing)) {
      this.waiting.add(viewing);
      this.total++;
    }
  }

  /** The copies that a newcomer may have: those on no disk where someone who was shed could use the room. */
  openCopies(): (copy: ReadableCopy) => boolean {
    const titles = new Map([...this.waiting].map(({ title }) => [title.path, title]));
    const wanted = new Set([...titles.values()].flatMap((title) => title.copies().flatMap(({ disks }) => disks)));
    return ({ disks }) => !disks.some((disk) => wanted.has(disk));
  }

  /** The viewers who take a disk's time, in the order in which they are shed. Each party shares one stream of it. */
  partiesOn(disk: DiskScheduler): Viewing[][] {
    const parties = new Map<object, Viewing[]>();
    for (const viewing of this.holdersOn([disk]).sort(bySeniority)) {
      const convoy = viewing.convoyOn(disk);
      if (viewing.seating.reservation!.rides && !convoy?.claim) continue;
      const party = parties.get(convoy ?? viewing);
      if (party) party.push(viewing);
      else parties.set(convoy ?? viewing, [viewing]);
    }
    return [...parties.values()].sort((a, b) => a.length - b.length || bySeniority(b[0]!, a[0]!));
  }

  /**
   * Releases the reservations of those on a group who come after `viewing`, last first, until `seat` gives it one. If it
   * never does, they keep them.
   */
  displace(viewing: Viewing, group: Group, seat: () => Seating | undefined): [Seating, Viewing[]] | undefined {
    const juniors = this.holdersOn(group).filter(
      (other) => !other.seating.reservation!.rides && bySeniority(viewing, other) < 0,
    );
    const displaced: Viewing[] = [];
    for (const junior of juniors.sort(bySeniority).reverse().slice(0, DISPLACED_MAX)) {
      junior.seating.reservation!.release();
      displaced.push(junior);
      const seating = seat();
      if (seating) return [seating, displaced];
    }
    for (const { seating } of displaced) seating.reservation!.restore();
    return undefined;
  }

  private holdersOn(group: Group): Viewing[] {
    return [...this.viewings].filter(
      ({ seating }) => seating.reservation && seating.group.some((disk) => group.includes(disk)),
    );
  }
}

/** Whoever has the better right to a reservation comes first. */
export function bySeniority(a: Viewing, b: Viewing): number {
  return Number(a.followers.size === 0) - Number(b.followers.size === 0) || a.serial - b.serial;
}
