import { stat } from 'node:fs/promises';
import { codeOf, messageOf, UsageError } from '../../base/errors.js';
import { formatSize } from '../../base/units.js';
import type { DiskFile } from '../../disk/disk.js';
import { findLargeFiles, isWritten, LARGE_BYTES, type LargeFile } from './large-files.js';
import { makeScratchFile, type ScratchOptions } from './scratch-file.js';

/** As many as the daemon measures a disk by. More are taken only to reach the wanted bytes. */
const FILES_USUAL = 48;
const FILES_MAX = 384;
/** Twice a large drive's own cache. With this much there, nothing is written, whatever was wanted. */
const ENOUGH_BYTES = 512 * 2 ** 20;

export interface TestFiles {
  /** Open on the disk that was given. Together they may hold more or less than was wanted. */
  readonly files: DiskFile[];
  readonly scratch: boolean;
  /** Call it with no read in flight, before the disk is stopped. */
  release(): Promise<void>;
}

/** Files to read a disk by: large ones from all over the folder, which are never written to, or else a scratch file. */
export async function obtainTestFiles(folder: string, options: ScratchOptions): Promise<TestFiles> {
  const { disk, wantedBytes, signal, onProgress } = options;
  await checkFolder(folder);
  onProgress?.(0, 'looking for large files');
  const files: DiskFile[] = [];
  const existing = {
    files,
    scratch: false,
    release: async () => {
      await Promise.all(files.map((file) => disk.close(file)));
    },
  };
  for (const found of spread(await findLargeFiles(folder, signal), wantedBytes)) {
    if (signal.aborted) break;
    try {
      if (await isWritten(found)) files.push(await disk.open(found.path));
    } catch {
      // A file that is gone, or is not ours to read, is one fewer to choose from.
    }
  }
  try {
    signal.throwIfAborted();
    if (files.length > 0 && totalBytesOf(files) >= Math.min(wantedBytes, ENOUGH_BYTES)) return existing;
    const made = await makeScratchFile(folder, options);
    await existing.release();
    return { files: [made.file], scratch: true, release: () => made.release() };
  } catch (error) {
    if (!signal.aborted && files.length > 0) return existing;
    await existing.release();
    signal.throwIfAborted();
    throw new Error(
      `${folder} has no readable file of ${formatSize(LARGE_BYTES)} or more, and cannot take a scratch file: ` +
        `${messageOf(error)}\nname a folder on the same disk that has large files, or that can be written to`,
      { cause: error },
    );
  }
}

export function totalBytesOf(files: readonly { readonly sizeBytes: number }[]): number {
  return files.reduce((sum, file) => sum + file.sizeBytes, 0);
}

async function checkFolder(folder: string): Promise<void> {
  const stats = await stat(folder).catch((error: unknown) => {
    const isAbsent = codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
    throw new UsageError(`${folder}: ${isAbsent ? 'there is no such folder' : messageOf(error)}`);
  });
  if (!stats.isDirectory()) throw new UsageError(`${folder} is not a folder; name a folder on the disk to be read`);
}

function spread(found: readonly LargeFile[], wantedBytes: number): LargeFile[] {
  const neededCount = Math.ceil((found.length * wantedBytes) / Math.max(1, totalBytesOf(found)));
  const count = Math.min(found.length, FILES_MAX, Math.max(FILES_USUAL, neededCount));
  return Array.from({ length: count }, (_, index) => found[Math.floor(((index + 0.5) * found.length) / count)]!);
}
