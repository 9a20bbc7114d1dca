import type { Timer } from '../base/clock.js';
import type { Resource } from '../admission/admission.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Viewing } from '../replication/viewing.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Client } from './clients.js';

/** A place answers to the ids of this many of its latest holders. */
const IDS_MAX = 4;

/** Why a newcomer gets no place. */
export type Denial = Resource | 'address' | 'stopping';

export interface Arrival {
  readonly client: Client;
  /** Names one version of one title. */
  readonly titleKey: string;
  readonly offset: number;
  readonly admit: () => Viewing | Denial;
}

type Asker = Pick<Arrival, 'client' | 'titleKey'>;

export function titleKeyOf({ version, path }: ServedTitle): string {
  return `${version}/${path}`;
}

/** An admitted viewing, and what is known of the viewer whose it is. */
export class Place {
  seat: Seat | undefined;
  /** Requests that may be this viewer's, and that came while the seat was taken. */
  readonly guests: Seat[] = [];
  /** Reads on between the requests of a client that plays by many small ranges. */
  feed: TitleFeed | undefined;
  lastOffset = 0;
  /** Its client has sent an id, so a request without one is someone else's. */
  isNamed = false;
  /** Its client only looked, or is done, and the place will soon be given up. */
  isFading = false;
  expiry: Timer | undefined;
  /** Until then, it may turn out to be the same viewer as one who looks alike. */
  twinUntilMs = -Infinity;
  readonly keys: string[] = [];

  constructor(
    readonly viewing: Viewing,
    /** Who was admitted to it. */
    readonly client: Client,
    public arrivedAtMs: number,
  ) {}
}

/** One request's use of a place: as its holder, or as a guest. */
export class Seat {
  /** Set by the response, or left by the viewer's last one. Leaving keeps or closes it. */
  feed: TitleFeed | undefined;
  /** An id for the client to send from now on. */
  newId: string | undefined;
  /** It uses its place's reservation, as the holder or by borrowing. If not, it reads in spare time. */
  isReserved = false;
  /** It begins a viewing, and is no seek or resume. */
  isFirst = false;
  review: Timer | undefined;

  constructor(
    readonly arrival: Arrival,
    public place: Place,
  ) {}
}

/** Finds places by their viewers' ids, and by how their viewers look. */
export class Places {
  readonly all = new Set<Place>();
  private readonly byKey = new Map<string, Set<Place>>();

  /** A client that chose its own id is never taken for another, nor another for it. */
  add(place: Place, arrival: Arrival): void {
    this.all.add(place);
    if (!arrival.client.choseId) this.file(place, looksOf(arrival));
  }

  name(place: Place, id: string, { titleKey }: Arrival): void {
    this.file(place, JSON.stringify([id, titleKey]));
    if (place.keys.length > IDS_MAX + 1) this.unfile(place, place.keys.splice(1, 1)[0]!);
  }

  remove(place: Place): void {
    this.all.delete(place);
    for (const key of place.keys.splice(0)) this.unfile(place, key);
  }

  ownedBy({ client: { id }, titleKey }: Asker): Place[] {
    return id === undefined ? [] : [...(this.byKey.get(JSON.stringify([id, titleKey])) ?? [])];
  }

  lookingLike(arrival: Asker): Place[] {
    return arrival.client.choseId ? [] : [...(this.byKey.get(looksOf(arrival)) ?? [])];
  }

  private file(place: Place, key: string): void {
    if (place.keys.includes(key)) return;
    place.keys.push(key);
    this.byKey.set(key, (this.byKey.get(key) ?? new Set<Place>()).add(place));
  }

  private unfile(place: Place, key: string): void {
    const places = this.byKey.get(key)!;
    places.delete(place);
    if (places.size === 0) this.byKey.delete(key);
  }
}

function looksOf({ client: { address, agent }, titleKey }: Asker): string {
  return JSON.stringify([address, agent, titleKey]);
}
