import type { Disk, DiskFile } from '../disk/disk.js';

/**
 * `prompt` work has a client waiting and goes between two reads of a sweep. `background` work gets what rounds leave.
 * So does `indexing`, for which the rounds of a lightly loaded disk leave half of the time.
 */
export type Urgency = 'prompt' | 'indexing' | 'background';

/** How everything other than a stream reaches a disk. Both calls reject with BusyError when their queue is full. */
export interface DiskAccess {
  /** The same across restarts. */
  readonly id: string;
  /** How much one turn should read or write: a multiple of 64 KiB, up to 8 MiB. */
  readonly turnBytes: number;
  /** Gives `work` a turn at the disk. It should take a few tens of milliseconds, even with nothing cached. */
  run<T>(urgency: Urgency, work: (disk: Disk) => Promise<T>): Promise<T>;
  /** A copy of up to 8 MiB of a file, from any offset; fewer bytes at its end. */
  readBytes(urgency: Urgency, file: DiskFile, offset: number, length: number): Promise<Uint8Array>;
  /** Closes a file that `run` opened, once no read of it is in flight. */
  close(file: DiskFile): void;
}

/** Opens a file in a turn that `giver` gives. If a hung disk opens it after its caller was turned away, it is closed again. */
export async function openInTurn(
  access: DiskAccess,
  urgency: Urgency,
  path: string,
  giver: Pick<DiskAccess, 'run'> = access,
): Promise<DiskFile> {
  const openings: Promise<DiskFile>[] = [];
  try {
    return await giver.run(urgency, (disk) => (openings[0] = disk.open(path)));
  } catch (error) {
    openings[0]?.then((file) => access.close(file)).catch(() => undefined);
    throw error;
  }
}

export class BusyError extends Error {}

export class DiskHungError extends Error {
  constructor(diskId: string) {
    super(`disk ${diskId} does not answer`);
  }
}
