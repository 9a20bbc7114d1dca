import type { Clock } from '../base/clock.js';
import { Feed } from '../replication/feed.js';
import type { Usher } from '../replication/usher.js';
import type { Viewing } from '../replication/viewing.js';
import type { CachedFile } from '../store/cache/cached-file.js';
import { isRelayed } from './gate.js';

export interface LegTerms {
  readonly usher: Usher;
  readonly clock: Clock;
  readonly viewing: Viewing;
  readonly usesReservation: boolean;
  readonly onChange: () => void;
  readonly onDrop: () => void;
}

/** Reads one run of stored segments after another through the scheduler, from the cache's file or a replica of it. */
export class DiskLeg {
  readonly feed: Feed;
  /** Where the run ends. It begins at `feed.position`. */
  end = 0;
  /** A relayed viewer's way to the disks, while the origin fails. */
  private readonly borrowed: Viewing | undefined;

  constructor(
    readonly file: CachedFile,
    private readonly terms: LegTerms,
  ) {
    const { usher, clock, viewing, usesReservation } = terms;
    this.borrowed = isRelayed(viewing) ? usher.browse(viewing.title) : undefined;
    this.feed = new Feed(usher, clock, this.borrowed ?? viewing, usesReservation && !this.borrowed);
    this.feed.onChange = terms.onChange;
    this.feed.onDrop = terms.onDrop;
  }

  /** With `playedMs`, the viewer is playing already, and the run is due when play reaches it. */
  read(from: number, to: number, playedMs: number | undefined): void {
    this.end = to;
    this.feed.seek(from, to, playedMs);
  }

  close(): void {
    this.feed.close();
    if (this.borrowed) this.terms.usher.release(this.borrowed);
  }
}
