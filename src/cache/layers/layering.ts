import { isDeepStrictEqual } from 'node:util';
import type { Log } from '../../base/log.js';
import { RecentMap } from '../../base/recent-map.js';
import { splitTarget, type Queries } from '../origin/keys.js';
import type { Entry } from '../titles/entry.js';
import { DeclaredLayers, type Declaration } from './declared.js';
import { HlsLayers } from './hls-layers.js';
import { PLAYLIST_BYTES_MAX, PlaylistError, readPlaylist, type Playlist } from './playlist.js';
import type { Membership } from './stack.js';

/** Playlists that are on their way to a viewer, and partly copied. */
const COPIES_MAX = 8;

export interface LayerSettings {
  readonly declared: readonly Declaration[];
  readonly readsHls: boolean;
  readonly queries: Queries;
}

export interface LayeringParts {
  readonly log: Log;
  readonly entries: ReadonlyMap<string, Entry>;
  readonly assign: (entry: Entry, membership: Membership | undefined) => void;
}

/**
 * Tells the books which layer each of the origin's files is in. Playlists are read as they go to viewers, which costs
 * the origin and the disks nothing, and is done before a player can ask for what they list.
 */
export class Layering {
  settings: LayerSettings = { declared: [], readsHls: true, queries: 'keep' };
  private declared = new DeclaredLayers([]);
  private readonly hls = new HlsLayers();
  private readonly copies = new RecentMap<Entry, { readonly bytes: Uint8Array; filled: number }>(COPIES_MAX);
  /** A live playlist has a new version every few seconds, with the same fault. */
  private readonly warned = new RecentMap<string, true>(1000);

  constructor(private readonly parts: LayeringParts) {}

  configure(settings: LayerSettings): void {
    if (isDeepStrictEqual(settings, this.settings)) return;
    this.settings = settings;
    this.declared = new DeclaredLayers(settings.declared);
    for (const entry of this.parts.entries.values()) this.place(entry);
  }

  /** What playlists have told goes into the entry's notes, and so onto the disks. What is declared comes before it. */
  place(entry: Entry): void {
    const { key } = entry;
    const listed = this.hls.membershipOf(key);
    if (listed && !isDeepStrictEqual(listed, entry.notes.layer)) entry.note({ layer: listed });
    const { path, layer } = entry.notes;
    const query = key.slice(splitTarget(key)[0].length);
    const declared = this.declared.membershipOf(path.slice(0, path.length - query.length), query);
    this.parts.assign(entry, declared ?? (this.settings.readsHls ? layer : undefined));
  }

  /** These bytes are about to be sent. */
  overhear(entry: Entry, offset: number, bytes: Uint8Array): void {
    if (offset === 0 && this.wants(entry) && !this.copies.has(entry)) {
      const { sizeBytes } = entry.title;
      if (sizeBytes <= PLAYLIST_BYTES_MAX) this.copies.set(entry, { bytes: new Uint8Array(sizeBytes), filled: 0 });
      else this.warn(entry, `it has more than ${PLAYLIST_BYTES_MAX} bytes`);
    }
    const copy = this.copies.get(entry);
    if (!copy || offset > copy.filled) return;
    copy.bytes.set(bytes, offset);
    copy.filled = Math.max(copy.filled, offset + bytes.length);
    if (copy.filled < copy.bytes.length) return;
    this.copies.delete(entry);
    for (const key of this.hls.learn(entry.key, entry.version, this.read(entry, copy.bytes), this.settings.queries)) {
      const member = this.parts.entries.get(key);
      if (member) this.place(member);
    }
  }

  private wants({ key, version, notes, isRetired }: Entry): boolean {
    const isPlaylist =
      /\.m3u8$/i.test(splitTarget(key)[0]) || /apple\.mpegurl|application\/x-mpegurl/i.test(notes.contentType);
    return isPlaylist && this.settings.readsHls && !isRetired && !this.hls.knows(key, version);
  }

  private read(entry: Entry, bytes: Uint8Array): Playlist | undefined {
    try {
      return readPlaylist(bytes);
    } catch (error) {
      if (!(error instanceof PlaylistError)) throw error;
      this.warn(entry, error.message);
      return undefined;
    }
  }

  private warn({ key }: Entry, reason: string): void {
    // A query may hold a secret.
    const [path] = splitTarget(key);
    if (!this.warned.has(path)) this.parts.log.warn(`${path} is served, but gives no layers: ${reason}`);
    this.warned.set(path, true);
  }
}
