import type { Entry } from '../cache/titles/entry.js';
import { keyOfName } from '../cache/origin/keys.js';
import { placementOf, type ListedTitle } from '../http/title-list.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { StoredTitle } from '../store/array/stored.js';
import type { OriginProxy } from './proxy.js';

/** What the cache knows of the origin's titles, by the paths that are shown to people. The origin is never asked. */
export class CachedTitles {
  constructor(
    private readonly proxy: OriginProxy,
    private readonly array: Pick<ManagedArray, 'replica'>,
  ) {}

  *paths(): Generator<string> {
    for (const { notes, held } of this.proxy.cache.register.entries.values()) if (held.size > 0) yield notes.path;
  }

  entryAt(path: string): Entry | undefined {
    const { entries } = this.proxy.cache.register;
    const key = keyOfName(path, 'keep')?.key ?? '';
    // A question mark begins the query, or else is part of the file's name.
    return entries.get(key) ?? entries.get(key.replaceAll('?', '%3F'));
  }

  replicaOf({ isWhole, notes, version }: Entry): StoredTitle | undefined {
    return isWhole ? this.array.replica(notes.path, version) : undefined;
  }

  describe(path: string): ListedTitle | undefined {
    const entry = this.entryAt(path);
    if (!entry) return undefined;
    const { key, notes, title, file, isWhole } = entry;
    const own = file ? [{ disks: file.disks.map((disk) => disk.path), state: isWhole ? 'good' : 'partial' }] : [];
    const placement = [...own, ...placementOf(this.replicaOf(entry))];
    return {
      ...{ path: notes.path, url: `/media/${key}`, sizeBytes: title.sizeBytes },
      ...{ contentType: notes.contentType, streamed: notes.streamed, origin: 'cached', state: 'good' },
      copies: placement.filter(({ state }) => state === 'good').length,
      placement,
      cachedBytes: title.heldBytes,
    };
  }
}
