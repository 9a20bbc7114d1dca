import { open, opendir, lstat, stat } from 'node:fs/promises';
import { constants } from 'node:fs';
import { join } from 'node:path';
import { unwrittenBytes } from '../../disk/extents.js';

/** Two of the largest blocks that are measured by default. */
export const LARGE_BYTES = 32 * 2 ** 20;

const WALK_MS_MAX = 2000;
const ENTRIES_MAX = 50_000;
/** So that one folder of thumbnails does not use up the walk. */
const FOLDER_ENTRIES_MAX = 5000;
/** Holes and compressed blocks are read faster than the disk could give them. */
const STORED_SHARE_MIN = 0.95;
const STAT_BLOCK_BYTES = 512;

export interface LargeFile {
  readonly path: string;
  readonly sizeBytes: number;
  readonly inode: number;
}

/**
 * The large files that a short walk finds on the folder's own device, in order of inode, which tends to be their order
 * on the disk. It follows no link, and passes over whatever it may not read.
 */
export async function findLargeFiles(top: string, signal: AbortSignal): Promise<LargeFile[]> {
  const { dev: device } = await stat(top);
  const endMs = performance.now() + WALK_MS_MAX;
  const byInode = new Map<number, LargeFile>();
  const folders = [top];
  let entries = 0;
  const mayGoOn = () => entries < ENTRIES_MAX && performance.now() < endMs && !signal.aborted;

  const visit = async (folder: string) => {
    if ((await stat(folder)).dev !== device) return;
    const entriesEnd = entries + FOLDER_ENTRIES_MAX;
    for await (const entry of await opendir(folder)) {
      if (entries++ >= entriesEnd || !mayGoOn()) break;
      const path = join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      const stats = entry.isFile() ? await lstat(path).catch(() => undefined) : undefined;
      if (stats?.dev !== device || stats.size < LARGE_BYTES) continue;
      if (stats.blocks * STAT_BLOCK_BYTES < STORED_SHARE_MIN * stats.size) continue;
      byInode.set(stats.ino, { path, sizeBytes: stats.size, inode: stats.ino });
    }
  };
  while (folders.length > 0 && mayGoOn()) {
    // In any order, so that a walk that is cut short has still been all over the tree.
    const [folder] = folders.splice(Math.floor(Math.random() * folders.length), 1);
    await visit(folder!).catch(() => undefined);
  }
  signal.throwIfAborted();
  return [...byInode.values()].sort((a, b) => a.inode - b.inode);
}

/** False for a file that was preallocated, as a download in progress is. Its blocks count as stored, but are holes. */
export async function isWritten({ path, sizeBytes }: LargeFile): Promise<boolean> {
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    return unwrittenBytes(handle.fd, sizeBytes) <= (1 - STORED_SHARE_MIN) * sizeBytes;
  } finally {
    await handle.close();
  }
}
