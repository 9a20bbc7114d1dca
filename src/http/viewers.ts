/**
 * Turns requests into viewers. A reservation is a place, and it stays the viewer's between requests.
 *
 * Requests for one title that cannot be told apart form a party: they have the same id or, without one, the same address
 * and User-Agent. A request takes an idle place of its party. If all are in use, it is either another viewer or a seek
 * whose old connection is about to close, and only time tells which. So it gets a place of its own, which is given back
 * if the old connection does close; or on a full server it borrows one, as a guest, until that happens.
 */
import { randomBytes } from 'node:crypto';
import type { Resource } from '../admission/admission.js';
import type { Clock, Timer } from '../base/clock.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Reservation } from '../scheduler/reservation.js';
import type { Client } from './clients.js';
import type { Feed } from './feed.js';

/** How long a seek's two connections may both be open. */
export const OVERLAP_MS = 3000;
/** Someone who leaves sooner than this after arriving was only looking, as a thumbnailer or a preloading page does. */
export const GLANCE_MS = 2000;
/** One who only looked, or has all of the title, keeps the place while that plays, and this long after. */
export const GRACE_MS = 15_000;
const GUESTS_MAX = 4;

export interface Arrival {
  readonly client: Client;
  /** Names one version of one title. */
  readonly titleKey: string;
  readonly offset: number;
  /** Tries admission, on any disk that has the title or only on this one. */
  readonly reserve: (disk?: DiskScheduler) => Reservation | Resource;
}

class Party {
  readonly places: Place[] = [];
  readonly guests: Seat[] = [];

  constructor(readonly key: string) {}
}

class Place {
  seat: Seat | undefined;
  /** Reads on between the requests of a client that plays by many small ranges. */
  feed: Feed | undefined;
  lastOffset = 0;
  expiry: Timer | undefined;
  /** Until then, it may turn out to be the same viewer as another place of its party. */
  twinUntilMs = -Infinity;
  /** The party that it joins if its client comes back with the cookie that it was sent. */
  promisedKey: string | undefined;

  constructor(
    readonly reservation: Reservation,
    public party: Party,
    public arrivedAtMs: number,
  ) {}
}

/** One request's use of a place. */
export class Seat {
  /** Set by the response, or left by the viewer's last one. `leave` keeps or closes it. */
  feed: Feed | undefined;
  /** An id for the client to send from now on. */
  newId: string | undefined;
  place: Place | undefined;
  review: Timer | undefined;

  constructor(
    readonly arrival: Arrival,
    readonly party: Party,
    readonly disk: DiskScheduler,
    /** Its own or a borrowed one. Without any, it reads in spare time. */
    public reservation: Reservation | undefined,
  ) {}
}

export class Viewers {
  private readonly parties = new Map<string, Party>();
  private readonly promised = new Map<string, Place>();
  private admitted = 0;

  constructor(
    private readonly clock: Clock,
    private readonly resumeMs: number,
  ) {}

  status(): { current: number; connected: number; admitted: number } {
    const places = [...this.parties.values()].flatMap((party) => party.places);
    return { current: places.length, connected: places.filter(({ seat }) => seat).length, admitted: this.admitted };
  }

  /** Whether a request that was refused might get in once another connection's close has been noticed. */
  hasCompany(arrival: Arrival): boolean {
    return this.partyOf(arrival).places.length > 0;
  }

  seat(arrival: Arrival): Seat | Resource {
    const party = this.partyOf(arrival);
    const distance = (place: Place) => Math.abs(place.lastOffset - arrival.offset);
    const [idle] = party.places.filter(({ seat }) => !seat).sort((a, b) => distance(a) - distance(b));
    if (idle) return this.seatAt(idle, arrival);

    const [host] = party.places;
    const isKnown = arrival.client.id !== undefined && party.key === keyById(arrival.client.id, arrival);
    if (host && isKnown) return this.seatGuest(host, arrival);
    // Players begin at the first byte, so a request for any other is probably a seek.
    const maySeek = host !== undefined && arrival.offset > 0;
    const reservation = arrival.reserve();
    if (typeof reservation === 'string') {
      return maySeek && party.guests.length < GUESTS_MAX ? this.seatGuest(host, arrival) : reservation;
    }
    const place = this.addPlace(reservation, party);
    if (maySeek) place.twinUntilMs = this.clock.now() + OVERLAP_MS;
    return this.seatAt(place, arrival);
  }

  /** `completed` says that the response was sent to its end. */
  leave(seat: Seat, completed: boolean): void {
    const { place, feed } = seat;
    seat.review?.cancel();
    if (!place) {
      remove(seat.party.guests, seat);
      feed?.close();
      this.dropIfEmpty(seat.party);
      return;
    }
    const holdMs = this.holdMs(place, seat);
    place.seat = undefined;
    place.lastOffset = feed?.stream.position ?? seat.arrival.offset;
    if (completed && feed && feed.stream.position < feed.stream.file.sizeBytes) place.feed = feed;
    else feed?.close();

    const nowMs = this.clock.now();
    const { guests, places } = place.party;
    const heir = guests.findLast((guest) => guest.disk === seat.disk);
    const twin = places.find((other) => other.twinUntilMs > nowMs && other.seat);
    if (heir) {
      this.promote(heir, place);
    } else if (twin) {
      twin.twinUntilMs = -Infinity;
      twin.arrivedAtMs = Math.min(twin.arrivedAtMs, place.arrivedAtMs);
      this.admitted--;
      this.release(place);
    } else {
      place.expiry = this.clock.after(holdMs, () => this.release(place));
    }
  }

  /** Takes a seat's place back now: its client has been silent for longer than a viewer may pause. */
  evict(seat: Seat): void {
    const { place } = seat;
    this.leave(seat, false);
    if (place && !place.seat) this.release(place);
  }

  /** Gives up every idle place. */
  stop(): void {
    for (const { places } of [...this.parties.values()]) {
      for (const place of places.filter(({ seat }) => !seat)) this.release(place);
    }
  }

  private partyOf(arrival: Arrival): Party {
    const { id, address, agent } = arrival.client;
    const find = (key: string) => this.parties.get(key) ?? new Party(key);
    const nameless = find(JSON.stringify([address, agent, arrival.titleKey]));
    if (id === undefined) return nameless;
    const party = find(keyById(id, arrival));
    const place = this.promised.get(party.key);
    if (place) this.move(place, party);
    // A browser that opens two titles at once is sent two ids, and keeps only the last.
    return party.places.length === 0 && arrival.offset > 0 && nameless.places.length > 0 ? nameless : party;
  }

  private seatAt(place: Place, arrival: Arrival): Seat {
    const seat = new Seat(arrival, place.party, place.reservation.group[0]!, place.reservation);
    seat.feed = place.feed;
    place.feed = undefined;
    this.occupy(place, seat);
    if (arrival.client.id === undefined) {
      seat.newId = randomBytes(12).toString('base64url');
      this.promise(place, keyById(seat.newId, arrival));
    }
    return seat;
  }

  private seatGuest(host: Place, arrival: Arrival): Seat {
    const { party, reservation } = host;
    const seat = new Seat(
      arrival,
      party,
      reservation.group[0]!,
      party.guests.length < GUESTS_MAX ? reservation : undefined,
    );
    party.guests.push(seat);
    seat.review = this.clock.after(OVERLAP_MS, () => this.reviewGuest(seat));
    return seat;
  }

  /** Both connections have stayed open, so this one needs a place of its own. Until there is one it gets spare time. */
  private reviewGuest(seat: Seat): void {
    const reservation = seat.arrival.reserve(seat.disk);
    if (typeof reservation !== 'string') {
      this.promote(seat, this.addPlace(reservation, seat.party));
      return;
    }
    if (seat.reservation) seat.feed?.switchTo(undefined);
    seat.reservation = undefined;
    seat.review = this.clock.after(OVERLAP_MS, () => this.reviewGuest(seat));
  }

  private promote(guest: Seat, place: Place): void {
    const hadNone = !guest.reservation;
    remove(guest.party.guests, guest);
    guest.review?.cancel();
    guest.reservation = place.reservation;
    place.feed?.close();
    place.feed = undefined;
    this.occupy(place, guest);
    if (hadNone) guest.feed?.switchTo(place.reservation);
  }

  private occupy(place: Place, seat: Seat): void {
    place.expiry?.cancel();
    place.seat = seat;
    seat.place = place;
  }

  private holdMs(place: Place, { feed, arrival }: Seat): number {
    const nowMs = this.clock.now();
    const { endByte } = place.reservation.playable.timeline;
    const hasAll = feed !== undefined && arrival.offset < endByte && feed.stream.position >= endByte;
    if (!hasAll && nowMs - place.arrivedAtMs >= GLANCE_MS) return this.resumeMs;
    return Math.min(this.resumeMs, (feed?.reserved?.takenLeadMs(nowMs) ?? 0) + GRACE_MS);
  }

  private addPlace(reservation: Reservation, party: Party): Place {
    const place = new Place(reservation, party, this.clock.now());
    party.places.push(place);
    this.parties.set(party.key, party);
    this.admitted++;
    return place;
  }

  private move(place: Place, party: Party): void {
    this.takeOut(place);
    place.party = party;
    party.places.push(place);
    this.parties.set(party.key, party);
  }

  private release(place: Place): void {
    place.expiry?.cancel();
    place.feed?.close();
    place.feed = undefined;
    place.reservation.release();
    this.takeOut(place);
  }

  private takeOut(place: Place): void {
    this.promise(place, undefined);
    remove(place.party.places, place);
    this.dropIfEmpty(place.party);
  }

  private promise(place: Place, key: string | undefined): void {
    if (place.promisedKey !== undefined) this.promised.delete(place.promisedKey);
    place.promisedKey = key;
    if (key !== undefined) this.promised.set(key, place);
  }

  private dropIfEmpty(party: Party): void {
    if (party.places.length + party.guests.length > 0) return;
    if (this.parties.get(party.key) === party) this.parties.delete(party.key);
  }
}

function keyById(id: string, { titleKey }: Arrival): string {
  return JSON.stringify([id, titleKey]);
}

function remove<T>(list: T[], item: T): void {
  if (list.includes(item)) list.splice(list.indexOf(item), 1);
}
