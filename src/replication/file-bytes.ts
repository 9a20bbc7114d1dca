import type { DiskFile } from '../disk/disk.js';
import type { DiskAccess } from '../scheduler/disk-access.js';

/** A file from start to end, in the time that its disk's viewers leave. It is opened at the first read, and closed. */
export async function* fileBytes(
  access: DiskAccess,
  open: () => Promise<DiskFile>,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const file = await open();
  try {
    for (let offset = 0; offset < file.sizeBytes;) {
      signal.throwIfAborted();
      const bytes = await access.readBytes('background', file, offset, access.turnBytes);
      offset += bytes.length;
      yield bytes;
    }
  } finally {
    access.close(file);
  }
}
