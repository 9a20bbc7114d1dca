import type { Group, Playable, Reservation } from '../scheduler/reservation.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';

/** Reads a viewing's title, from whichever copy the viewing is on. */
export interface Follower {
  follow(): void;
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
  readonly followers = new Set<Follower>();
  /** Gives back what was booked for it beside its seating. */
  onRelease: (() => void) | undefined;

  constructor(
    readonly title: ServedTitle,
    /** Undefined for a client that reads in spare time only. */
    readonly playable: Playable | undefined,
    public seating: Seating,
  ) {}

  /** Undefined while nothing reads it. */
  get position(): number | undefined {
    return [...this.followers][0]?.position;
  }

  get deadlineMs(): number {
    return Math.min(...[...this.followers].map(({ deadlineMs }) => deadlineMs));
  }
}

/** Equal for one version of one copy, and for nothing else. */
export function copyKeyOf({ version }: ServedTitle, { id }: ReadableCopy): string {
  return `${version} ${id}`;
}
