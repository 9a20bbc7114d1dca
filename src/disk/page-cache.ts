import type { DiskFile } from './disk.js';

/** A file whose reads may be answered by the kernel's page cache, and that knows how to prevent it. */
export interface CachedFile extends DiskFile {
  /** Whether it succeeded. */
  uncache(offset: number, length: number): Promise<boolean>;
}

/** Makes the next read of a range take the device's own time. False where that cannot be done. */
export function bypassCache(file: DiskFile | CachedFile, offset: number, length: number): Promise<boolean> {
  return !file.direct && 'uncache' in file ? file.uncache(offset, length) : Promise.resolve(file.direct);
}
