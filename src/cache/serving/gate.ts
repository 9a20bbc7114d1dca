import type { Resource } from '../../admission/admission.js';
import { NoGoodCopyError } from '../../store/array/errors.js';
import type { Usher } from '../../replication/usher.js';
import { Viewing } from '../../replication/viewing.js';
import type { Engine } from '../../scheduler/engine.js';
import type { Playable, Reservation } from '../../scheduler/reservation.js';
import type { ReadableCopy } from '../../store/shelf.js';
import type { CachedTitle } from '../cached-title.js';
import type { Entry } from '../titles/entry.js';
import { URGENT_SEGMENTS } from '../fetching/demand.js';
import { rateNeeded } from './prefetch.js';

/** Stands where a copy would, for a viewer who is on no disk. */
const ORIGIN: ReadableCopy = {
  id: 'origin',
  disks: [],
  damaged: false,
  stored: undefined,
  open: () => Promise.reject(new NoGoodCopyError('the origin is no copy')),
  readFailed() {},
};

export function isRelayed({ seating }: Viewing): boolean {
  return seating.copy === ORIGIN;
}

interface Booking {
  readonly bytesPerSecond: number;
  readonly isRelayed: boolean;
}

export interface GateParts {
  readonly engine: Engine;
  readonly usher: Usher;
  readonly memoryBytes: number;
  readonly linkBytesPerSecond: () => number | undefined;
  readonly isOriginDown: () => boolean;
}

/** Admits the viewers of cached titles: to the disks or else to the origin alone, and to the origin's link and memory. */
export class Gate {
  reservedBytesPerSecond = 0;
  relayed = 0;
  /** The memory that viewers who lack segments cannot do without. */
  committedBytes = 0;
  private readonly bookings = new Map<Entry, Set<Booking>>();

  constructor(private readonly parts: GateParts) {}

  /** Without `mayRelay`, a viewer whom the disks cannot take is refused. */
  admit(title: CachedTitle, playable: Playable, offset: number, mayRelay = true): Viewing | Resource {
    const { engine, usher } = this.parts;
    const { entry } = title;
    const seated =
      title.copies().length > 0 ? usher.admit(title, playable, entry.isWhole ? offset : undefined) : undefined;
    if (typeof seated === 'object') return this.book(seated, entry, offset);
    const relays = !seated || (mayRelay && seated !== 'network' && entry.canRefetch && !this.parts.isOriginDown());
    if (!relays) return seated;
    const reservation = engine.reserve([[]], playable);
    if (typeof reservation === 'string') return reservation;
    return this.book(relayed(title, playable, reservation), entry, offset);
  }

  /** A viewing with no reservation. */
  browse(title: CachedTitle, offset: number): Viewing | Resource {
    const viewing = title.copies().length > 0 ? this.parts.usher.browse(title) : relayed(title, undefined, undefined);
    return this.book(viewing, title.entry, offset);
  }

  /** Books a stream that is only passed through, and returns what releases it. */
  admitUnknown(playable: Playable): (() => void) | Resource {
    const bytesPerSecond = Math.round(playable.timeline.meanBytesPerSecond);
    if (this.reservedBytesPerSecond + bytesPerSecond > (this.parts.linkBytesPerSecond() ?? Infinity)) return 'network';
    const reservation = this.parts.engine.reserve([[]], playable);
    if (typeof reservation === 'string') return reservation;
    this.reservedBytesPerSecond += bytesPerSecond;
    return () => {
      reservation.release();
      this.reservedBytesPerSecond -= bytesPerSecond;
    };
  }

  private book(viewing: Viewing, entry: Entry, offset: number): Viewing | Resource {
    const { segmentBytes, segments, sizeBytes } = entry.title;
    const gaps: [number, number][] = [];
    let at = Math.floor(offset / segmentBytes);
    for (const [from, to] of [...(isRelayed(viewing) ? [] : entry.stored.list(at)), [segments, segments] as const]) {
      if (from > at) gaps.push([at * segmentBytes, Math.min(sizeBytes, from * segmentBytes)]);
      at = to;
    }
    if (gaps.length === 0) return viewing;
    const timeline = viewing.playable?.timeline;
    const bytesPerSecond = timeline ? rateNeeded(gaps, timeline, timeline.timeAt(offset)) : 0;
    const booking = { bytesPerSecond, isRelayed: isRelayed(viewing) && timeline !== undefined };
    const before = { rate: this.reservedBytesPerSecond, bytes: this.committedBytes };
    this.change(entry, booking, true);
    viewing.onRelease = () => this.change(entry, booking, false);
    const { reservedBytesPerSecond: rate, committedBytes: bytes } = this;
    const lacksLink = rate > before.rate && rate > (this.parts.linkBytesPerSecond() ?? Infinity);
    const lacksMemory = before.bytes > 0 && bytes > before.bytes && bytes > this.parts.memoryBytes;
    if (!lacksLink && !lacksMemory) return viewing;
    this.change(entry, booking, false);
    if (this.cancelNeedless()) return this.book(viewing, entry, offset);
    this.parts.usher.release(viewing);
    return lacksLink ? 'network' : 'memory';
  }

  /** Viewers on the disks need the origin no more once all of their title is there. False if there were none. */
  private cancelNeedless(): boolean {
    const needless = [...this.bookings]
      .filter(([entry]) => entry.isWhole)
      .flatMap(([entry, bookings]) => [...bookings].map((booking) => ({ entry, booking })))
      .filter(({ booking }) => !booking.isRelayed);
    for (const { entry, booking } of needless) this.change(entry, booking, false);
    return needless.length > 0;
  }

  private change(entry: Entry, booking: Booking, adds: boolean): void {
    const bookings = this.bookings.get(entry) ?? new Set();
    if (bookings.has(booking) === adds) return;
    const count = (sign: number) => {
      // Viewers on the disks share what any of them fetches. Each of the others fetches alone.
      let [shared, alone] = [0, 0];
      for (const { bytesPerSecond, isRelayed } of bookings) {
        if (isRelayed) alone += bytesPerSecond;
        else shared = Math.max(shared, bytesPerSecond);
      }
      this.reservedBytesPerSecond += sign * Math.round(shared + alone);
      this.committedBytes += sign * entry.title.bytesIn(0, URGENT_SEGMENTS * bookings.size);
    };
    count(-1);
    if (adds) bookings.add(booking);
    else bookings.delete(booking);
    count(1);
    if (booking.isRelayed) this.relayed += adds ? 1 : -1;
    if (bookings.size > 0) this.bookings.set(entry, bookings);
    else this.bookings.delete(entry);
  }
}

function relayed(title: CachedTitle, playable: Playable | undefined, reservation: Reservation | undefined): Viewing {
  return new Viewing(title, playable, { copy: ORIGIN, group: [], reservation });
}
