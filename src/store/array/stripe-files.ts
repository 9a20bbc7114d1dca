/** Opens the files of a stripe that is in place, and holds each against the manifest. */
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import type { DiskFile } from '../../disk/disk.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { DamagedFileError, DiskOutError } from './errors.js';
import { CHECKSUMS, DATA, dataBytesOf, sha256, type SideFile, STRIPES } from './format.js';
import type { Stripe } from './inventory.js';
import type { Volume } from './volume.js';

export interface OpenStripe {
  readonly volume: Volume;
  readonly file: DiskFile;
}

function volumeOf(stripe: Stripe): Volume {
  const volume = stripe.disk?.volume;
  if (!volume) throw new DiskOutError(`disk ${stripe.disk?.path ?? stripe.diskId} is out of service`);
  return volume;
}

export function pathIn(stripe: Stripe, file: string): string {
  return `${STRIPES}/${stripe.name}/${file}`;
}

export async function readSideFile(
  stripe: Stripe,
  file: string,
  expected: SideFile,
  urgency: Urgency,
): Promise<Uint8Array> {
  const volume = volumeOf(stripe);
  const path = pathIn(stripe, file);
  const bytes = await volume.readFile(urgency, path, expected.sizeBytes + 1).catch((error: unknown) => {
    // The data can still be read without a timeline, so the stripe is not lost.
    if (file === CHECKSUMS || codeOf(error) !== 'ENOENT') throw error;
    throw new DamagedFileError(`${join(volume.folder, path)} is gone`);
  });
  if (sha256(bytes) !== expected.sha256)
    throw new DamagedFileError(`${join(volume.folder, path)} differs from its manifest`);
  return bytes;
}

/** The file may have the wrong size, and yet some good blocks. */
export async function openData(stripe: Stripe, urgency: Urgency): Promise<OpenStripe> {
  const volume = volumeOf(stripe);
  const checksums =
    stripe.checksums?.deref() ?? (await readSideFile(stripe, CHECKSUMS, stripe.manifest.checksums, urgency));
  stripe.checksums = new WeakRef(checksums);
  return { volume, file: await volume.open(urgency, pathIn(stripe, DATA), checksums) };
}

export async function openWhole(stripe: Stripe, urgency: Urgency): Promise<OpenStripe> {
  const { volume, file } = await openData(stripe, urgency);
  const sizeBytes = dataBytesOf(stripe.manifest);
  if (file.sizeBytes === sizeBytes) return { volume, file };
  volume.access.close(file);
  throw new DamagedFileError(`${file.realPath} has ${file.sizeBytes} bytes instead of ${sizeBytes}`);
}

/** If one fails, none is left open. */
export async function allOpen(openings: readonly Promise<OpenStripe>[]): Promise<DiskFile[]> {
  try {
    const stripes = await Promise.all(openings);
    for (const { volume } of stripes) volume.signal.throwIfAborted();
    return stripes.map(({ file }) => file);
  } catch (error) {
    openings.forEach(closeWhenOpen);
    throw error;
  }
}

/** Closes the file once it is open, without waiting for that. */
export function closeWhenOpen(opening: Promise<OpenStripe>): void {
  opening.then(
    ({ volume, file }) => volume.access.close(file),
    () => undefined,
  );
}
