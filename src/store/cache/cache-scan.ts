import { join } from 'node:path';
import { Runs } from '../../base/runs.js';
import type { FileSize } from '../../disk/storage.js';
import { CACHE, CHECKSUMS, DATA, MANIFEST, partsOf, RECORD_BYTES_MAX, STRIPE_NAME } from '../array/format.js';
import { batchesOf } from '../array/waiting.js';
import type { CacheDisk } from './cache-disk.js';
import { decodeCachedManifest, INDEX, REPLACEMENT } from './cache-format.js';
import { takeIndex } from './cache-index.js';
import type { CachedNotes } from './cached-file.js';
import { CachedStripe, hasExcess } from './cached-stripe.js';
import { readEntries } from './stripe-checksums.js';
import { StripeLayout } from './stripe-layout.js';

/** Each may cost a seek or two. */
const FOLDERS_PER_TURN = 4;
/** What a file system's own record of a file's extents may add to it. */
const EXTENT_RECORD_SHARE = 0.001;

/** A stripe that is part of no file yet. */
export interface LooseStripe {
  readonly stripe: CachedStripe;
  readonly good: Runs;
  readonly notes: CachedNotes;
  /** It may have data or entries beside the good segments. */
  readonly isUntidy: boolean;
  /** Resolves when its former file has stopped changing it. */
  readonly idle?: Promise<unknown>;
}

/** Gives each folder with a name of ours, and its stripe unless it is broken. */
export async function* scanCache(disk: CacheDisk): AsyncGenerator<[name: string, loose: LooseStripe | undefined]> {
  const { volume } = disk;
  const listed = await volume.list('background', CACHE);
  const unread = new Set(listed.filter((name) => STRIPE_NAME.test(name) && !disk.newcomers.has(partsOf(name).copyId)));
  for await (const { identity, notes, good } of listed.includes(INDEX) ? takeIndex(disk) : []) {
    const stripe = new CachedStripe(disk, new StripeLayout(identity, identity.disks.indexOf(disk.id)));
    const { name } = stripe;
    if (!unread.delete(name)) continue;
    stripe.adopt(good);
    yield [name, { stripe, good, notes, isUntidy: false }];
  }
  // Sorted, so that the disks of a group come to a file's stripes at about the same time.
  for (const names of batchesOf([...unread].sort(), FOLDERS_PER_TURN)) {
    const pathsOf = (files: string[]) =>
      names.flatMap((name) => files.map((file) => join(volume.folder, CACHE, name, file)));
    const [heads, sizes] = await Promise.all([
      volume.store('background', 'readHeads', { paths: pathsOf([MANIFEST, CHECKSUMS]), bytesMax: RECORD_BYTES_MAX }),
      volume.store('background', 'sizes', pathsOf([DATA, REPLACEMENT])),
    ]);
    for (const [index, name] of names.entries()) {
      const manifest = decodeCachedManifest(heads[2 * index], name, disk.id);
      const [entries, data, replacement] = [heads[2 * index + 1], sizes[2 * index], sizes[2 * index + 1]];
      if (!manifest || !entries || !data) {
        yield [name, undefined];
        continue;
      }
      const stripe = new CachedStripe(disk, new StripeLayout(manifest.identity, manifest.stripe));
      const good = await goodSegments(stripe, entries, data);
      stripe.adopt(good);
      const isUntidy =
        replacement !== undefined ||
        data.sizeBytes !== stripe.layout.dataBytes ||
        hasExcess(stripe, data.allocatedBytes, EXTENT_RECORD_SHARE);
      yield [name, { stripe, good, notes: manifest.notes, isUntidy }];
    }
  }
}

async function goodSegments(stripe: CachedStripe, head: Uint8Array, data: FileSize): Promise<Runs> {
  const { layout } = stripe;
  const good = new Runs();
  const visit = (segment: number) => good.add(segment, segment + 1);
  layout.decodeEntries(0, head, visit);
  if (head.length === RECORD_BYTES_MAX) {
    const rest = [Math.floor(head.length / layout.entryBytes), layout.segmentCount] as const;
    await readEntries(stripe.entries, 'background', rest, visit).catch((error: unknown) =>
      stripe.disk.failed(stripe.name, error),
    );
  }
  if (data.sizeBytes < layout.dataBytes) good.remove(layout.segmentAt(data.sizeBytes), layout.segmentCount);
  return good;
}
