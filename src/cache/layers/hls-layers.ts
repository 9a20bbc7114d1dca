import { createHash } from 'node:crypto';
import { keyOf, type Queries } from '../origin/keys.js';
import type { Playlist, Rendition } from './playlist.js';
import type { Membership } from './stack.js';

/** Of all playlists together. Those that were sent longest ago are forgotten, and read again when they are next sent. */
const KEYS_MAX = 200_000;
/** Stands for this daemon while a URI is resolved. It is never asked. */
const ROOT = 'http://rondo.invalid/media/';

/** What a master playlist says of one of the playlists that it lists, or of itself. */
interface Seat extends Pick<Membership, 'stack' | 'number' | 'layers'> {
  readonly kind: 'master' | 'rendition' | 'companion';
}

interface Reading {
  readonly version: string;
  /** What it has put into `members` and `seats`. */
  readonly members: ReadonlyMap<string, Membership>;
  /** Its files were placed by this. Undefined if no master had listed it. */
  readonly seat: Seat | undefined;
}

/** The layers that HLS playlists describe. Every playlist goes with the base layer, since a player may want them all. */
export class HlsLayers {
  private readonly members = new Map<string, Membership>();
  private readonly seats = new Map<string, Seat>();
  /** Oldest first. */
  private readonly readings = new Map<string, Reading>();
  private keys = 0;

  constructor(private readonly keysMax = KEYS_MAX) {}

  membershipOf(key: string): Membership | undefined {
    return this.members.get(key);
  }

  /** Whether reading it again would tell nothing. If so, it now counts as recent. */
  knows(key: string, version: string): boolean {
    const reading = this.readings.get(key);
    if (reading?.version !== version || !isSameSeat(reading.seat, this.seats.get(key))) return false;
    // Another playlist may have listed the same files, and been forgotten.
    for (const member of reading.members.keys()) if (!this.members.has(member)) return false;
    this.readings.delete(key);
    this.readings.set(key, reading);
    return true;
  }

  /** `playlist` is undefined if it cannot be read. Returns the keys that it has placed. */
  learn(key: string, version: string, playlist: Playlist | undefined, queries: Queries): string[] {
    this.forget(key);
    const resolve = (uris: readonly string[]) => [...new Set(uris.flatMap((uri) => keyOfUri(uri, key, queries) ?? []))];
    const seat = this.seats.get(key);
    const members = new Map<string, Membership>();
    if (playlist?.kind === 'master') {
      for (const [listed, own] of seatsOf(key, playlist.renditions, resolve)) {
        this.seats.set(listed, own);
        members.set(listed, { stack: own.stack, layers: own.layers, number: 1, files: 0, role: 'support' });
      }
    } else if (playlist?.kind === 'media' && seat) {
      const { kind, ...place } = seat;
      const files = resolve(playlist.files);
      const as = (role: Membership['role']) => ({ ...place, files: files.length, role });
      const [support, media] = [as('support'), as('media')];
      for (const header of resolve(playlist.headers)) members.set(header, support);
      for (const [index, file] of files.entries()) {
        members.set(file, kind !== 'rendition' ? support : index === 0 ? as('opener') : media);
      }
    }
    for (const [member, membership] of members) {
      // A file that two layers share stays with the lower.
      const other = this.members.get(member);
      if (other?.stack === membership.stack && other.number < membership.number) members.delete(member);
      else this.members.set(member, membership);
    }
    this.readings.set(key, { version, members, seat: this.seats.get(key) });
    this.keys += 1 + members.size;
    for (const oldest of this.readings.keys()) {
      if (this.keys <= this.keysMax || oldest === key) break;
      this.forget(oldest);
    }
    return [...members.keys()];
  }

  private forget(key: string): void {
    const reading = this.readings.get(key);
    if (!reading) return;
    this.readings.delete(key);
    this.keys -= 1 + reading.members.size;
    for (const [member, membership] of reading.members) {
      if (this.members.get(member) !== membership) continue;
      this.members.delete(member);
      this.seats.delete(member);
    }
  }
}

function seatsOf(master: string, renditions: readonly Rendition[], resolve: (uris: readonly string[]) => string[]) {
  const ladder = resolve(renditions.map(({ uri }) => uri)).filter((key) => key !== master);
  const seats = new Map<string, Seat>();
  if (ladder.length < 2) return seats;
  // Named by its renditions, so that a new ladder is a new title, and a master under another query is the same one.
  const stack = createHash('sha256').update(ladder.join('\n')).digest('base64url').slice(0, 16);
  const seat = (key: string, number: number, kind: Seat['kind']) => {
    if (!seats.has(key)) seats.set(key, { stack, number, layers: ladder.length, kind });
  };
  seat(master, 1, 'master');
  ladder.forEach((key, index) => seat(key, index + 1, 'rendition'));
  for (const { uri, companions } of renditions) {
    const number = 1 + ladder.indexOf(resolve([uri])[0] ?? '');
    if (number > 0) for (const key of resolve(companions)) seat(key, number, 'companion');
  }
  return seats;
}

function isSameSeat(a: Seat | undefined, b: Seat | undefined): boolean {
  return a?.stack === b?.stack && a?.number === b?.number;
}

/** The key of what a player would ask this daemon for. Undefined for a URI that leads outside /media/. */
function keyOfUri(uri: string, playlistKey: string, queries: Queries): string | undefined {
  if (!URL.canParse(uri, ROOT + playlistKey)) return undefined;
  const { pathname, search } = new URL(uri, ROOT + playlistKey);
  const path = /^\/media\/(.*)/.exec(pathname)?.[1];
  return path === undefined ? undefined : keyOf(path, search.slice(1), queries)?.key;
}
