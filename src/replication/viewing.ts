import type { Convoy } from '../scheduler/convoys/convoy.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Group, Playable, Reservation } from '../scheduler/reservation.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';

/** Reads a viewing's title, from whichever copy the viewing is on. */
export interface Follower {
  follow(): void;
  /** Takes no more disk time until it has followed. What has been read is still played. */
  halt(): void;
  convoyOn(disk: DiskScheduler): Convoy | undefined;
  readonly position: number;
  /** When its viewer runs out of what has been read. */
  readonly deadlineMs: number;
}

export interface Seating {
  readonly copy: ReadableCopy;
  readonly group: Group;
  /** Missing for a client that has none, and for a viewer whom a fault has left with no disk that has room. */
  readonly reservation: Reservation | undefined;
}

/** Someone's use of a title. It can be moved from one copy to another. */
export class Viewing {
  private static count = 0;
  /** A later viewing has a higher one. */
  readonly serial = ++Viewing.count;
  /** Its last reservation was a rider's. */
  rides: boolean;
  readonly followers = new Set<Follower>();
  /** Gives back what was booked for it beside its seating. */
  onRelease: (() => void) | undefined;

  constructor(
    readonly title: ServedTitle,
    /** Undefined for a client that reads in spare time only. */
    readonly playable: Playable | undefined,
    public seating: Seating,
  ) {
    this.rides = seating.reservation?.rides ?? false;
  }

  /** Undefined while nothing reads it. */
  get position(): number | undefined {
    return [...this.followers][0]?.position;
  }

  convoyOn(disk: DiskScheduler): Convoy | undefined {
    return [...this.followers].map((follower) => follower.convoyOn(disk)).find(Boolean);
  }

  get deadlineMs(): number {
    return Math.min(...[...this.followers].map(({ deadlineMs }) => deadlineMs));
  }
}

/** Equal for one version of one copy, and for nothing else. */
export function copyKeyOf({ version }: ServedTitle, { id }: ReadableCopy): string {
  return `${version} ${id}`;
}
