import { join } from 'node:path';
import type { Urgency } from '../../scheduler/disk-access.js';
import {
  decodeManifest,
  DRAINING,
  FOLDERS,
  INCOMING,
  type Manifest,
  MANIFEST,
  nameOf,
  RECORD_BYTES_MAX,
  REMOVED,
  STRIPE_NAME,
  STRIPES,
  TOMBSTONE_NAME,
  TRASH,
} from './format.js';
import type { Volume } from './volume.js';
import { batchesOf } from './waiting.js';

/** Each may cost a seek or two. */
const MANIFESTS_PER_TURN = { prompt: 16, background: 4 };

/** What a disk holds. Stripes are by name, with undefined for a manifest that is bad. */
export interface Scan {
  readonly draining: boolean;
  readonly stripes: ReadonlyMap<string, Manifest | undefined>;
  readonly incoming: ReadonlyMap<string, Manifest | undefined>;
  readonly trash: readonly string[];
  readonly tombstones: readonly string[];
  /** Whether the cached manifests were exactly those of the disk. */
  readonly asCached: boolean;
}

/** A stripe's folder never changes and its name is never used again, so a cached manifest cannot be out of date. */
export async function scanDisk(
  volume: Volume,
  diskId: string,
  cached: readonly Manifest[],
  urgency: Urgency,
): Promise<Scan> {
  const known = new Map(cached.map((manifest) => [nameOf(manifest), manifest]));
  const list = async (folder: string, pattern: RegExp) =>
    (await volume.list('prompt', folder)).filter((name) => pattern.test(name));
  const manifestsIn = async (folder: string) => {
    const manifests = new Map((await list(folder, STRIPE_NAME)).map((name) => [name, known.get(name)]));
    const unknown = [...manifests.keys()].filter((name) => !known.has(name));
    for (const names of batchesOf(unknown, MANIFESTS_PER_TURN[urgency === 'prompt' ? urgency : 'background'])) {
      const paths = names.map((name) => join(volume.folder, folder, name, MANIFEST));
      const heads = await volume.store(urgency, 'readHeads', { paths, bytesMax: RECORD_BYTES_MAX });
      names.forEach((name, index) => {
        const manifest = decodeManifest(heads[index], name);
        if (manifest?.disks[manifest.stripe] === diskId) manifests.set(name, manifest);
      });
    }
    return manifests;
  };

  const top = await volume.list('prompt', '.');
  const lacking = FOLDERS.filter((name) => !top.includes(name));
  // A disk that is full or read-only still serves.
  if (lacking.length > 0)
    await volume
      .change(
        'prompt',
        lacking.map((path) => ({ kind: 'folder', path })),
      )
      .catch(() => undefined);
  const stripes = await manifestsIn(STRIPES);
  const scan = {
    draining: top.includes(DRAINING),
    stripes,
    incoming: await manifestsIn(INCOMING),
    trash: await list(TRASH, STRIPE_NAME),
    tombstones: await list(REMOVED, TOMBSTONE_NAME),
    asCached: stripes.size === known.size && [...known.keys()].every((name) => stripes.has(name)),
  };
  // This also shows that the disk was not unmounted meanwhile, which would have made it look empty.
  await volume.change('prompt', []);
  return scan;
}
