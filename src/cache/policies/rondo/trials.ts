import type { CacheSpace, CacheTitle } from '../../space.js';
import { RecencyList } from '../shared/recency-list.js';
import { Place } from '../shared/victims.js';

/** Large enough for a live segment at a high rate. Films would only wear the disks. */
const LARGEST_BYTES = 16 * 2 ** 20;

interface Candidate {
  readonly title: CacheTitle;
  /** Its place among the titles on trial, while it is one. */
  ticket: Place | undefined;
}

/**
 * A small share of the cache, run as LRU, for small titles that have not yet earned a place. A live segment's second
 * viewer comes within moments of its first, before any count could tell that it is popular.
 */
export class Trials<C extends Candidate> {
  private readonly idle = new RecencyList<Place>();
  /** Of all the titles on trial, whether or not they are being played. */
  private reservedBytes = 0;

  constructor(
    private readonly space: CacheSpace,
    private readonly share: number,
    private readonly onEnd: (candidate: C) => void,
  ) {}

  /** Puts a title on trial if it can, ending the oldest trials to make way. */
  admit(candidate: C): boolean {
    if (candidate.ticket) return true;
    const { sizeBytes } = candidate.title;
    const limitBytes = this.share * this.space.capacityBytes - sizeBytes;
    if (sizeBytes > LARGEST_BYTES || this.reservedBytes - this.idle.bytes > limitBytes) return false;
    for (let oldest = this.idle.first(); oldest && this.reservedBytes > limitBytes; oldest = this.idle.first()) {
      const ended = oldest.title.note as C;
      this.release(ended, oldest);
      this.onEnd(ended);
    }
    candidate.ticket = new Place(candidate.title);
    this.reservedBytes += sizeBytes;
    return true;
  }

  /** To be called when a title's pins or holdings have changed. */
  update(candidate: C): void {
    const { ticket, title } = candidate;
    if (!ticket) return;
    if (title.pins === 0 && title.heldBytes === 0) this.release(candidate, ticket);
    else this.idle.put(ticket);
  }

  private release(candidate: C, ticket: Place): void {
    this.idle.remove(ticket);
    this.reservedBytes -= candidate.title.sizeBytes;
    candidate.ticket = undefined;
  }
}
