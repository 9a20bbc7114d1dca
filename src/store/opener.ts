import { type DiskFile, FileChangedError } from '../disk/disk.js';
import type { ByteSource } from '../media/survey.js';
import { BusyError, openInTurn, type Urgency } from '../scheduler/disk-access.js';
import { lookUp } from './lookup.js';
import type { Reach } from './reach.js';
import type { Scanner } from './scanner.js';
import type { FileEntry } from './tree.js';

/** Opens library files. It judges the file that was in fact opened, so a link swapped in after a scan gains nothing. */
export class Opener {
  constructor(
    private readonly scanner: Scanner,
    private readonly reach: Reach,
  ) {}

  /** Undefined, with the tree corrected, if the file is not the one that the entry describes. */
  async open(entry: FileEntry, urgency: Urgency): Promise<DiskFile | undefined> {
    const device = entry.device!;
    let file: DiskFile;
    try {
      file = await openInTurn(device.access, urgency, entry.filePath, device);
    } catch (error) {
      if (error instanceof BusyError || (await this.correct(entry, urgency)) === entry) throw error;
      return undefined;
    }
    if (entry.matches(file) && this.reach.allows(entry.folder.library, file.realPath)) return file;
    device.access.close(file);
    await this.correct(entry, urgency);
    return undefined;
  }

  /** Lends `work` the entry's bytes. Rejects with FileChangedError if they are no longer there. */
  async read<T>(entry: FileEntry, urgency: Urgency, work: (source: ByteSource) => Promise<T>): Promise<T> {
    const device = entry.device!;
    const file = await this.open(entry, urgency);
    if (!file) throw new FileChangedError(entry.filePath);
    const failures: unknown[] = [];
    const read = (offset: number, length: number) =>
      device.readBytes(urgency, file, offset, length).catch((error: unknown) => {
        failures.push(error);
        throw error;
      });
    try {
      const result = await work({ sizeBytes: file.sizeBytes, read });
      // What was made of a file despite a failed read must not be remembered.
      if (failures.length > 0) throw failures[0];
      return result;
    } catch (error) {
      if (error instanceof FileChangedError) await this.correct(entry, urgency);
      throw error;
    } finally {
      device.access.close(file);
    }
  }

  private correct(entry: FileEntry, urgency: Urgency): Promise<FileEntry | undefined> {
    return lookUp(this.scanner, entry.folder.library, entry.names, { urgency, distrust: true });
  }
}
