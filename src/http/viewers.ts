/**
 * Turns requests into viewers. A reservation is a place, and it stays the viewer's between requests.
 *
 * A request takes an idle place that is its own by id or, failing that, by address and User-Agent. If those are all in
 * use, it is either another viewer or a seek whose old connection is about to close, and only time tells which. So it
 * borrows a place, as a guest, and inherits it if the old connection closes or has died. A request with no id gets a
 * place of its own where there is room, which is given back if the old connection does close.
 */
import { randomBytes } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import type { Usher } from '../replication/usher.js';
import type { Viewing } from '../replication/viewing.js';
import { Place, Places, Seat, type Arrival, type Denial } from './places.js';

/** How long a seek's two connections may both be open. */
export const OVERLAP_MS = 3000;
/** Someone who leaves sooner than this after arriving was only looking, as a thumbnailer or a preloading page does. */
const GLANCE_MS = 2000;
/** One who only looked, or has all of a short title, keeps the place while that plays, and this long after. */
export const GRACE_MS = 15_000;
const GUESTS_MAX = 4;
/** Enough for a title in two tabs. A download's other connections get spare time. */
const PLACES_PER_ID_MAX = 2;

export class Viewers {
  readonly places = new Places();
  private admitted = 0;

  constructor(
    private readonly clock: Clock,
    private readonly usher: Pick<Usher, 'release'>,
    public resumeMs: number,
  ) {}

  status(): { current: number; connected: number; admitted: number } {
    const { all } = this.places;
    return { current: all.size, connected: [...all].filter(({ seat }) => seat).length, admitted: this.admitted };
  }

  /** Whether a request that was refused might get in once another connection's close has been noticed. */
  hasCompany(arrival: Arrival): boolean {
    return this.candidatesFor(arrival).length > 0;
  }

  seat(arrival: Arrival): Seat | Denial {
    const own = this.places.ownedBy(arrival);
    for (const place of own) place.isNamed = true;
    const candidates = own.length > 0 ? own : this.candidatesFor(arrival);
    const distance = (place: Place) => Math.abs(place.lastOffset - arrival.offset);
    const [idle] = candidates.filter(({ seat }) => !seat).sort((a, b) => distance(a) - distance(b));
    if (idle) return this.seatAt(idle, arrival, own.length === 0 && arrival.offset === 0);

    const [host] = candidates;
    const mayBorrow = candidates.reduce((sum, { guests }) => sum + guests.length, 0) < GUESTS_MAX;
    if (own.length > 0) return this.seatGuest(host!, arrival, mayBorrow);
    // Players begin at the first byte, so a request for any other is probably a seek.
    const maySeek = host !== undefined && arrival.offset > 0;
    const viewing = arrival.admit();
    if (typeof viewing === 'string') return maySeek && mayBorrow ? this.seatGuest(host, arrival, true) : viewing;
    const place = this.addPlace(viewing, arrival);
    if (maySeek) place.twinUntilMs = this.clock.now() + OVERLAP_MS;
    return this.seatAt(place, arrival, !maySeek);
  }

  /** `completed` says that the response was sent to its end. */
  leave(seat: Seat, completed: boolean): void {
    const { place, feed, arrival } = seat;
    if (place.seat !== seat) {
      this.unseatGuest(seat);
      feed?.close();
      return;
    }
    const holdMs = this.holdMs(seat);
    place.seat = undefined;
    place.isFading = holdMs < this.resumeMs || this.clock.now() - place.arrivedAtMs < GLANCE_MS;
    place.lastOffset = feed?.position ?? arrival.offset;
    const own = this.places.ownedBy(arrival);
    const kin = [...new Set([place, ...(own.length > 0 ? own : this.candidatesFor(arrival))])];
    const [heir] = kin.flatMap(({ guests }) => guests.toReversed());
    place.feed = !heir && completed && feed && feed.position < place.viewing.title.sizeBytes ? feed : undefined;
    if (place.feed) place.feed.rest?.();
    else feed?.close();
    if (heir) return this.promote(heir, place);

    const twin = kin.find((other) => other.twinUntilMs > this.clock.now() && other.seat);
    if (twin) {
      twin.twinUntilMs = -Infinity;
      twin.arrivedAtMs = Math.min(twin.arrivedAtMs, place.arrivedAtMs);
      this.admitted--;
    }
    if (twin || own.some((other) => other !== place && !other.seat)) this.release(place);
    else place.expiry = this.clock.after(holdMs, () => this.release(place));
  }

  /** Takes a seat's place back now, unless a guest inherits it. */
  evict(seat: Seat): void {
    this.leave(seat, false);
    if (!seat.place.seat && this.places.all.has(seat.place)) this.release(seat.place);
  }

  /** Gives up every idle place. */
  stop(): void {
    for (const place of [...this.places.all]) if (!place.seat) this.release(place);
  }

  /** The places that may belong to a client whose id, if it has one, is not known for this title. */
  private candidatesFor(arrival: Arrival): Place[] {
    const alike = this.places.lookingLike(arrival);
    // A browser that opens two titles at once is sent two cookies, and keeps only the last.
    if (arrival.client.id !== undefined) return arrival.offset > 0 ? alike.filter(({ isNamed }) => !isNamed) : [];
    // A program such as ffprobe returns its cookie, and has forgotten it by its next run.
    return alike.filter(({ isNamed, isFading, seat }) => !isNamed || (isFading && !seat));
  }

  private seatAt(place: Place, arrival: Arrival, isFirst: boolean): Seat {
    const seat = new Seat(arrival, place);
    seat.isFirst = isFirst;
    seat.feed = place.feed;
    place.feed = undefined;
    this.occupy(place, seat);
    if (arrival.client.id === undefined) {
      seat.newId = randomBytes(12).toString('base64url');
      this.places.name(place, seat.newId, arrival);
    }
    return seat;
  }

  private seatGuest(host: Place, arrival: Arrival, borrows: boolean): Seat {
    const seat = new Seat(arrival, host);
    seat.isReserved = borrows;
    host.guests.push(seat);
    seat.review = this.clock.after(OVERLAP_MS, () => this.reviewGuest(seat, true));
    return seat;
  }

  /** Both connections have stayed open. The guest gets a place of its own, or its host's, or spare time for now. */
  private reviewGuest(guest: Seat, isNew: boolean): void {
    const { arrival, place } = guest;
    const own = this.places.ownedBy(arrival);
    const viewing = own.length < PLACES_PER_ID_MAX ? arrival.admit() : undefined;
    if (typeof viewing === 'object') return this.promote(guest, this.addPlace(viewing, arrival));
    // A connection that was lost looks open for minutes. A viewer with an id has moved on from it; any other may have.
    const host = place.seat;
    const isSilent = (seat: Seat) => seat.feed?.isPaused() ?? false;
    if (host && ((isNew && own.includes(place)) || (isSilent(host) && !isSilent(guest)))) {
      this.promote(guest, place);
      place.guests.push(host);
      this.demote(host);
    } else {
      this.demote(guest);
    }
  }

  private demote(seat: Seat): void {
    if (seat.isReserved) seat.feed?.switchTo(seat.place.viewing, false);
    seat.isReserved = false;
    seat.review = this.clock.after(OVERLAP_MS, () => this.reviewGuest(seat, false));
  }

  private promote(guest: Seat, place: Place): void {
    const switches = !guest.isReserved || guest.place !== place;
    this.unseatGuest(guest);
    this.occupy(place, guest);
    if (switches) guest.feed?.switchTo(place.viewing, true);
  }

  private unseatGuest(guest: Seat): void {
    guest.review?.cancel();
    guest.place.guests.splice(guest.place.guests.indexOf(guest), 1);
  }

  private occupy(place: Place, seat: Seat): void {
    const { id } = seat.arrival.client;
    place.expiry?.cancel();
    place.seat = seat;
    place.isNamed = id !== undefined;
    if (id !== undefined) this.places.name(place, id, seat.arrival);
    seat.place = place;
    seat.isReserved = true;
  }

  private holdMs({ place, feed, arrival }: Seat): number {
    const nowMs = this.clock.now();
    const { endByte, durationMs } = place.viewing.playable!.timeline;
    const hasAll = feed !== undefined && arrival.offset < endByte && feed.position >= endByte;
    // Otherwise a run of short clips would hold many places for each viewer.
    const isDone = hasAll && durationMs < this.resumeMs;
    if (!isDone && nowMs - place.arrivedAtMs >= GLANCE_MS) return this.resumeMs;
    return Math.min(this.resumeMs, (feed?.takenLeadMs() ?? 0) + GRACE_MS);
  }

  private addPlace(viewing: Viewing, arrival: Arrival): Place {
    const place = new Place(viewing, arrival.client, this.clock.now());
    this.places.add(place, arrival);
    this.admitted++;
    return place;
  }

  private release(place: Place): void {
    place.expiry?.cancel();
    place.feed?.close();
    place.feed = undefined;
    this.usher.release(place.viewing);
    this.places.remove(place);
  }
}
