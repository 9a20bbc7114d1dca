import { dirname } from 'node:path';
import fs from 'fs-extra';
import { UsageError } from '../base/errors.js';
import { stateFolderOf } from '../daemon/config-file.js';
import type { Config } from '../daemon/config-schema.js';
import { RememberedModels } from '../daemon/remembered-models.js';
import { identifyDevice } from '../disk/device.js';
import type { DiskModel } from '../disk/model.js';
import { withInterruption } from './interruption.js';
import { withProgress } from './progress.js';

const SCRATCH_BYTES = 512 * 2 ** 20;
const DURATION_MS = 10_000;

/**
 * The model that the daemon remembers for a disk, or else a new measurement. The disk is that of `dir`, or of the first
 * library or title. Only a folder that was named for the purpose may get a scratch file.
 */
export async function measuredModel(
  config: Config,
  dir: string | undefined,
  title: string | undefined,
): Promise<DiskModel> {
  const path = dir ?? [...config.disk, ...config.library][0]?.path ?? title;
  const stats = path === undefined ? undefined : await fs.stat(path).catch(() => undefined);
  if (path === undefined || !stats)
    throw new UsageError(`${path ?? 'the disk to measure'} cannot be found; name a folder with --dir`);
  const folder = stats.isDirectory() ? path : dirname(path);
  const { id } = await identifyDevice(stats.dev, folder);
  const remembered = await new RememberedModels(stateFolderOf(config)).recall(id);
  if (remembered) return remembered;

  const { benchDisk } = await import('../simulation/disk-bench/disk-bench.js');
  const { findLargeFiles } = await import('../simulation/disk-bench/large-files.js');
  const wantedBytes = dir === undefined ? 1 : SCRATCH_BYTES;
  const plan = {
    folder,
    durationMs: DURATION_MS,
    blockSizes: [],
    memoryBytes: config.memory,
    wantedBytes,
    fitsModel: true,
  };
  const model = await withInterruption(async (signal) => {
    if (dir === undefined && (await findLargeFiles(folder, signal)).length === 0) return null;
    return (await withProgress('measuring the disk', (onProgress) => benchDisk(plan, signal, onProgress))).model;
  });
  if (model) return model;
  throw new UsageError(
    `the disk cannot be measured in ${folder}; give --dir with large files or room for one, or name a --disk-model`,
  );
}
