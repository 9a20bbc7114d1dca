import { dirname } from 'node:path';
import fs from 'fs-extra';

/** After a crash at any point, the file has either its old content or the new. */
export async function writeDurably(path: string, content: string | Uint8Array): Promise<void> {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    await fs.outputFile(temporary, content);
    await syncPath(temporary);
    await fs.rename(temporary, path);
  } catch (error) {
    await fs.remove(temporary).catch(() => undefined);
    throw error;
  }
  await syncPath(dirname(path));
}

export async function syncPath(path: string): Promise<void> {
  const descriptor = await fs.open(path, 'r');
  try {
    await fs.fsync(descriptor);
  } finally {
    await fs.close(descriptor);
  }
}
