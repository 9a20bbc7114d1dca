import { dirname, join, resolve } from 'node:path';
import fs from 'fs-extra';
import { syncPath, writeDurably } from '../../base/durable-file.js';
import { codeOf } from '../../base/errors.js';
import { RefusedChange } from '../../base/refused-change.js';
import {
  decodeManifest,
  decodeMarker,
  encodeMarker,
  FOLDERS,
  laterFormat,
  MANIFEST,
  MARKER,
  newId,
  STRIPE_NAME,
  STRIPES,
} from './format.js';

/** Marks a folder as a managed disk. One that holds stripes gets back the identity that their manifests name. */
export async function initDisk(path: string): Promise<{ id: string; created: boolean }> {
  const folder = resolve(path);
  await makeFolder(folder);
  const markerPath = join(folder, MARKER);
  const bytes = await fs.readFile(markerPath).catch(unless('ENOENT'));
  const marker = bytes && decodeMarker(bytes);
  if (marker?.kind === 'good') return { id: marker.id, created: false };
  if (marker?.kind === 'later') throw new RefusedChange('conflict', laterFormat(folder, marker.format));

  const formerId = await idInManifests(folder);
  if (formerId) {
    await writeDurably(markerPath, encodeMarker(formerId));
    return { id: formerId, created: false };
  }
  if (marker) {
    throw new RefusedChange(
      'conflict',
      `${markerPath} is corrupt, and no manifest names the disk; delete that file to start afresh`,
    );
  }
  for (const name of FOLDERS) await fs.ensureDir(join(folder, name));
  const id = newId();
  return (await createMarker(markerPath, id)) ? { id, created: true } : initDisk(folder);
}

function unless(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return undefined;
  };
}

/** Only one level: a longer missing path is more likely a disk that is not mounted. */
async function makeFolder(folder: string): Promise<void> {
  try {
    await fs.mkdir(folder);
    await syncPath(dirname(folder));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') {
      throw new RefusedChange(
        'invalid',
        `${dirname(folder)} does not exist; mount the disk, or make that folder first`,
      );
    }
    if (codeOf(error) !== 'EEXIST') throw error;
    if (!(await fs.stat(folder)).isDirectory()) throw new RefusedChange('invalid', `${folder} is not a folder`);
  }
}

async function idInManifests(folder: string): Promise<string | undefined> {
  const names = (await fs.readdir(join(folder, STRIPES)).catch(unless('ENOENT'))) ?? [];
  for (const name of names.filter((each) => STRIPE_NAME.test(each))) {
    const bytes = await fs.readFile(join(folder, STRIPES, name, MANIFEST)).catch(() => undefined);
    const manifest = decodeManifest(bytes, name);
    if (manifest) return manifest.disks[manifest.stripe];
  }
  return undefined;
}

/** False if another process made one first. */
async function createMarker(markerPath: string, id: string): Promise<boolean> {
  const temporary = `${markerPath}.${id}`;
  await writeDurably(temporary, encodeMarker(id));
  try {
    await fs.link(temporary, markerPath);
  } catch {
    if (await fs.lstat(markerPath).catch(unless('ENOENT'))) {
      if (await fs.pathExists(markerPath)) return false;
      throw new RefusedChange('conflict', `${markerPath} is a link to nothing; delete it to start afresh`);
    }
    // Not every file system has hard links.
    await fs.rename(temporary, markerPath);
  } finally {
    await fs.remove(temporary);
  }
  await syncPath(dirname(markerPath));
  return true;
}
