import { basename, dirname, join, resolve } from 'node:path';
import fs from 'fs-extra';
import { UsageError } from '../base/errors.js';
import { stateFolderOf } from './config-file.js';
import type { Config } from './config-schema.js';
import { secretsOf } from './secrets.js';

/** Throws for a configuration that cannot be served. A missing folder is only a warning: its disk may be unmounted. */
export async function checkLibraries(config: Config): Promise<string[]> {
  if (config.library.length + config.disk.length === 0) {
    throw new UsageError('there is nothing to serve; add [[library]] or [[disk]] with a path');
  }
  await secretsOf(config);
  const state = await realPathOf(stateFolderOf(config));
  const warnings: string[] = [];
  for (const { path } of config.library) {
    const stats = await fs.stat(path).catch(() => undefined);
    if (!stats) warnings.push(`the library ${path} is missing or cannot be read`);
    else if (!stats.isDirectory())
      throw new UsageError(`the library ${path} is not a folder; name the folder it is in`);
    if (isWithin(state, await realPathOf(path))) {
      throw new UsageError(`the state folder ${state} is inside the library ${path}; choose another with --state`);
    }
  }
  const libraries = await Promise.all(config.library.map(({ path }) => realPathOf(path)));
  const disks: string[] = [];
  for (const { path } of config.disk) {
    const disk = await realPathOf(path);
    const other = [...libraries, ...disks].find((folder) => isWithin(disk, folder) || isWithin(folder, disk));
    if (other) throw new UsageError(`the disk ${path} overlaps ${other}; give each managed disk a folder of its own`);
    if (!(await fs.pathExists(disk))) warnings.push(`the disk ${path} is missing; mount it, or run rondo disk init`);
    disks.push(disk);
  }
  const { ffprobe } = config.media;
  if (typeof ffprobe === 'string' && ffprobe.includes('/') && !(await fs.pathExists(ffprobe))) {
    throw new UsageError(`media.ffprobe: there is no ${ffprobe}; give its path, true to look on PATH, or false`);
  }
  return warnings;
}

function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(join(folder, '/'));
}

/** With links resolved as far as the path exists. */
async function realPathOf(path: string): Promise<string> {
  const absolute = resolve(path);
  return fs.realpath(absolute).catch(async () => join(await realPathOf(dirname(absolute)), basename(absolute)));
}
