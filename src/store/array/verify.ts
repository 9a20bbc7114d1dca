import { join } from 'node:path';

import { DamagedFileError, DiskOutError } from './errors.js';
import { decodeManifest, MANIFEST, RECORD_BYTES_MAX, TIMELINE } from './format.js';
import { faultOf, type Health } from './health.js';
import type { Copy, Stripe } from './inventory.js';
import { openWhole, pathIn, readSideFile } from './stripe-files.js';
import { allEnded, unlessAborted } from './waiting.js';

export interface VerifyOptions {
  readonly signal?: AbortSignal;
  /** From 0 to 1. */
  readonly onProgress?: (share: number) => void;
}

/** What it finds goes into the copy's state. It rejects only if it could not find out. */
export async function verifyCopy(copy: Copy, health: Health, { signal, onProgress }: VerifyOptions): Promise<void> {
  let doneBytes = 0;
  const onRead = (bytes: number) => onProgress?.((doneBytes += bytes) / copy.title.sizeBytes);
  const checks = copy.stripes.map(async (stripe) => {
    if (!stripe) return;
    const { faultsSeen } = stripe;
    try {
      await checkStripe(stripe, signal, onRead);
      if (stripe.faultsSeen === faultsSeen) health.mark(stripe, undefined);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof DiskOutError && !stripe.disk?.volume) return;
      if (stripe.fault === 'lost' && faultOf(error) === 'damaged') health.mark(stripe, 'damaged');
      health.stripeFailed(stripe, error);
      if (!faultOf(error)) throw error;
    }
  });
  await unlessAborted(allEnded(checks), signal);
}

async function checkStripe(
  stripe: Stripe,
  signal: AbortSignal | undefined,
  onRead: (bytes: number) => void,
): Promise<void> {
  const { manifest } = stripe;
  signal?.throwIfAborted();
  // The checksums on the disk are being checked too.
  stripe.checksums = undefined;
  const { volume, file } = await openWhole(stripe, 'background');
  try {
    const paths = [join(volume.folder, pathIn(stripe, MANIFEST))];
    const [bytes] = await volume.store('background', 'readHeads', { paths, bytesMax: RECORD_BYTES_MAX });
    if (!decodeManifest(bytes, stripe.name)) throw new DamagedFileError(`${paths[0]!} is bad`);
    if (manifest.timeline) await readSideFile(stripe, TIMELINE, manifest.timeline, 'background');
    for (let offset = 0; offset < file.sizeBytes;) {
      signal?.throwIfAborted();
      const length = Math.min(volume.access.turnBytes, file.sizeBytes - offset);
      await volume.read(file, offset, length);
      offset += length;
      onRead(length);
    }
  } finally {
    volume.access.close(file);
  }
}
