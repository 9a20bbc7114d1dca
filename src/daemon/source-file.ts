import { isAbsolute } from 'node:path';
import fs from 'fs-extra';
import { messageOf } from '../base/errors.js';
import { RefusedChange } from '../base/refused-change.js';
import { FileChangedError } from '../disk/disk.js';
import type { NewTitle } from '../replication/adding.js';
import { fileBytes } from '../replication/file-bytes.js';
import { openInTurn } from '../scheduler/disk-access.js';
import type { Drives } from './drives.js';

const CHUNK_BYTES = 1 << 20;

export async function checkSource(source: string): Promise<fs.Stats> {
  if (!isAbsolute(source)) throw new RefusedChange('invalid', `${source} is not an absolute path`);
  let stats;
  try {
    stats = await fs.stat(source);
    await fs.access(source, fs.constants.R_OK);
  } catch (error) {
    throw new RefusedChange('unreadable', `the daemon cannot read ${source}: ${messageOf(error)}`);
  }
  if (!stats.isFile()) throw new RefusedChange('invalid', `${source} is not a regular file`);
  return stats;
}

/** A file to add. On a disk that has viewers it is read in the time that they leave. It must not change meanwhile. */
export async function readSource(drives: Drives, path: string, source: string, signal: AbortSignal): Promise<NewTitle> {
  const { size: sizeBytes, mtimeMs: modifiedMs, dev } = await checkSource(source);
  const scheduler = await drives.schedulerHolding(source, dev);
  async function* bytes(): AsyncGenerator<Uint8Array> {
    if (scheduler) yield* fileBytes(scheduler, () => openInTurn(scheduler, 'background', source), signal);
    else yield* fs.createReadStream(source, { highWaterMark: CHUNK_BYTES, signal }) as AsyncIterable<Uint8Array>;
    const after = await fs.stat(source);
    if (after.size !== sizeBytes || after.mtimeMs !== modifiedMs) throw new FileChangedError(source);
  }
  return { path, sizeBytes, modifiedMs, bytes: bytes() };
}
