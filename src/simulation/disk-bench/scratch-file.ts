import { randomBytes, randomFill } from 'node:crypto';
import { type FileHandle, open, rm, statfs } from 'node:fs/promises';
import { freemem } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { formatSize } from '../../base/units.js';
import type { Disk, DiskFile } from '../../disk/disk.js';
import { fileSystemKind } from './file-system-kind.js';
import { LARGE_BYTES } from './large-files.js';

const CHUNK_BYTES = 8 * 2 ** 20;
/** Writes are flushed about this often, so that time is counted, and Ctrl-C is heard, at the disk's own pace. */
const FLUSH_MS = 250;
/** The rest is left for whoever else writes there. */
const FREE_SHARE_MAX = 0.5;

export interface ScratchOptions {
  readonly disk: Disk;
  readonly wantedBytes: number;
  /** After this long, a slow disk gets a smaller file. */
  readonly writeMsMax?: number;
  readonly signal: AbortSignal;
  /** The share is of the writing alone. */
  readonly onProgress?: (share: number, doing: string) => void;
}

export interface ScratchFile {
  readonly file: DiskFile;
  release(): Promise<void>;
}

/** Random bytes, which nothing can compress or deduplicate. The file has no name, so it ends with the process. */
export async function makeScratchFile(folder: string, options: ScratchOptions): Promise<ScratchFile> {
  const { disk } = options;
  const sizeBytes = scratchBytesFor(options.wantedBytes, await freeBytesIn(folder));
  const { handle, path, name } = await create(folder, disk);
  try {
    await fill(handle, sizeBytes, options);
    const file = await disk.open(path);
    return { file, release: () => disk.close(file).then(() => rm(name, { force: true })) };
  } catch (error) {
    await rm(name, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}

export function scratchBytesFor(wantedBytes: number, freeBytes: number): number {
  const roomBytes = Math.floor((FREE_SHARE_MAX * freeBytes) / CHUNK_BYTES) * CHUNK_BYTES;
  const sizeBytes = Math.max(1, Math.ceil(wantedBytes / CHUNK_BYTES)) * CHUNK_BYTES;
  const leastBytes = Math.min(sizeBytes, LARGE_BYTES);
  if (roomBytes >= leastBytes) return Math.min(sizeBytes, roomBytes);
  throw new Error(`it has ${formatSize(freeBytes)} free, and needs ${formatSize(leastBytes / FREE_SHARE_MAX)}`);
}

async function freeBytesIn(folder: string): Promise<number> {
  const { bavail, bsize, blocks } = await statfs(folder);
  if ((await fileSystemKind(folder)) !== 'memory') return bavail * bsize;
  // Without a size limit, such a file system reports no blocks at all.
  return Math.min(blocks === 0 ? Infinity : bavail * bsize, freemem(), process.constrainedMemory() || Infinity);
}

/** Where a file cannot be opened again once it is removed (no /proc, or SMB), it keeps its name until it is released. */
async function create(folder: string, disk: Disk): Promise<{ handle: FileHandle; path: string; name: string }> {
  const newName = () => join(folder, `.rondo-scratch-${randomBytes(6).toString('hex')}`);
  const name = newName();
  const handle = await open(name, 'wx', 0o600);
  try {
    await rm(name);
    const path = `/proc/self/fd/${handle.fd}`;
    await disk.close(await disk.open(path));
    return { handle, path, name };
  } catch {
    await handle.close();
    await rm(name, { force: true });
    const path = newName();
    return { handle: await open(path, 'wx', 0o600), path, name: path };
  }
}

async function fill(handle: FileHandle, sizeBytes: number, options: ScratchOptions): Promise<void> {
  const { writeMsMax = Infinity, signal, onProgress } = options;
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  const beganMs = performance.now();
  let flushAtBytes = 0;
  for (let writtenBytes = 0; writtenBytes < sizeBytes;) {
    signal.throwIfAborted();
    await promisify(randomFill)(chunk);
    await handle.writeFile(chunk);
    writtenBytes += CHUNK_BYTES;
    if (writtenBytes < Math.min(flushAtBytes, sizeBytes)) continue;
    await handle.datasync();
    const spentMs = performance.now() - beganMs;
    flushAtBytes = writtenBytes * (1 + FLUSH_MS / spentMs);
    onProgress?.(Math.min(1, Math.max(writtenBytes / sizeBytes, spentMs / writeMsMax)), 'writing a scratch file');
    if (spentMs >= writeMsMax && writtenBytes >= LARGE_BYTES) break;
  }
}
