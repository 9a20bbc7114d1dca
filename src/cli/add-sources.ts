import { basename, join } from 'node:path';
import fs from 'fs-extra';
import { codeOf, messageOf } from '../base/errors.js';

export interface Source {
  readonly title: string;
  /** Absolute. */
  readonly file: string;
  readonly sizeBytes: number;
}

/** The files that an absolute path stands for, with their titles. Links are followed, and dot-files left out. */
export async function sourcesOf(
  path: string,
  name: string | undefined,
  onFault: (path: string, reason: string) => void,
): Promise<Source[]> {
  const sources: Source[] = [];
  const visit = async (file: string, title: string, foldersAbove: readonly string[]): Promise<void> => {
    try {
      const stats = await fs.stat(file);
      if (stats.isFile()) return void sources.push({ title, file, sizeBytes: stats.size });
      if (!stats.isDirectory()) return onFault(file, 'it is neither a file nor a folder');
      const folder = await fs.realpath(file);
      if (foldersAbove.includes(folder)) return;
      const entries = (await fs.readdir(file)).filter((entry) => !entry.startsWith('.')).sort();
      for (const entry of entries) await visit(join(file, entry), `${title}/${entry}`, [...foldersAbove, folder]);
      if (file === path && sources.length === 0) onFault(path, 'the folder has no file to add');
    } catch (error) {
      onFault(file, reasonOf(file, error));
    }
  };
  await visit(path, name?.replace(/\/+$/, '') ?? basename(path), []);
  return sources;
}

function reasonOf(file: string, error: unknown): string {
  if (codeOf(error) !== 'ENOENT') return messageOf(error);
  return file.includes('\uFFFD') ? 'its name is not UTF-8; rename it' : 'there is no such file or folder';
}
