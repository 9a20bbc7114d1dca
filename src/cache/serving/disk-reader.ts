import type { Clock } from '../../base/clock.js';
import { Feed } from '../../replication/feed.js';
import type { Usher } from '../../replication/usher.js';
import type { Viewing } from '../../replication/viewing.js';
import type { Loan } from '../../scheduler/page-window.js';
import type { CachedFile } from '../../store/cache/cached-file.js';
import { isRelayed } from './gate.js';
import type { Reading } from './reading.js';

/** After this many failed reads that the store did not put down to a bad block, the rest comes from the origin. */
const FAILURES_MAX = 3;

export interface DiskTerms {
  readonly usher: Usher;
  readonly clock: Clock;
  readonly viewing: Viewing;
  readonly usesReservation: boolean;
  readonly onChange: () => void;
  readonly onDrop: () => void;
}

interface Leg {
  readonly file: CachedFile;
  readonly feed: Feed;
  /** A relayed viewer's way to the disks, while the origin fails. */
  readonly borrowed: Viewing | undefined;
  /** Where the run that is being read ends. It begins at `feed.position`. */
  end: number;
  /** The segments that were stored when it was last set going. */
  storedCount: number;
}

/** Reads a client's runs of stored segments, one after another, from the cache's file or a replica of it. */
export class DiskReader {
  private leg: Leg | undefined;
  private failures = 0;

  constructor(
    private readonly reading: Reading,
    private readonly terms: DiskTerms,
  ) {}

  get isUsable(): boolean {
    const { setbacks, entry } = this.reading.relay;
    const isNeeded = setbacks.error !== undefined || !entry.canRefetch;
    return this.failures < FAILURES_MAX && (isNeeded || !isRelayed(this.terms.viewing));
  }

  /** The client's next byte is this reader's to give. */
  get isDue(): boolean {
    const { position } = this.reading;
    return this.leg?.feed.position === position && position < this.leg.end;
  }

  /** A file that has been removed stays readable. */
  get hasAllLeft(): boolean {
    return this.isDue && this.leg!.end >= this.reading.limit;
  }

  /** Begins to read the next stored run once the client is near it, or makes the present one longer. */
  arrange(): void {
    const { leg, reading } = this;
    const { position, demand, relay } = reading;
    const { file, stored, title } = relay.entry;
    const isInMemory = (index: number) => relay.stock.arrived.has(index);
    if (!file || !demand.usesDisk || position >= reading.limit) return;
    if (leg && leg.end > position && leg.feed.position >= position) {
      const last = Math.floor(leg.end / title.segmentBytes);
      if (leg.file === file && !isInMemory(last) && this.endFrom(last) > leg.end)
        this.read(leg, leg.feed.position, last);
      // A segment that was in memory may have left it, and then this leg begins too late.
      if (this.isDue || isInMemory(demand.at) || !stored.has(demand.at)) return;
    }
    let index = demand.at;
    while (index < demand.nearTo && (isInMemory(index) || !stored.has(index))) index++;
    if (index >= demand.nearTo) return;
    if (leg?.file !== file) this.close();
    this.read((this.leg ??= this.open(file)), Math.max(position, index * title.segmentBytes), index);
  }

  take(end: number): Loan | undefined {
    const { feed, file, storedCount } = this.leg!;
    const loan = feed.take(end);
    if (loan || !feed.error) return loan;
    if (file.stored.size >= storedCount) this.failures++;
    this.close();
    return undefined;
  }

  close(): void {
    this.leg?.feed.close();
    if (this.leg?.borrowed) this.terms.usher.release(this.leg.borrowed);
    this.leg = undefined;
  }

  private open(file: CachedFile): Leg {
    const { usher, clock, viewing, usesReservation, onChange, onDrop } = this.terms;
    const borrowed = isRelayed(viewing) ? usher.browse(viewing.title) : undefined;
    const feed = new Feed(usher, clock, borrowed ?? viewing, usesReservation && !borrowed);
    feed.onChange = onChange;
    feed.onDrop = onDrop;
    return { file, feed, borrowed, end: 0, storedCount: 0 };
  }

  /** To the end of the run that has segment `index`. It is due when play reaches it. */
  private read(leg: Leg, from: number, index: number): void {
    leg.end = this.endFrom(index);
    leg.storedCount = leg.file.stored.size;
    leg.feed.seek(from, leg.end, this.reading.playedMs);
  }

  private endFrom(index: number): number {
    const { stored, title } = this.reading.relay.entry;
    return Math.min(this.reading.limit, stored.gapFrom(index) * title.segmentBytes);
  }
}
