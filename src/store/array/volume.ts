import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { type Clock, sleep } from '../../base/clock.js';
import { codeOf } from '../../base/errors.js';
import { codedError } from '../../disk/command.js';
import type { Disk, DiskFile } from '../../disk/disk.js';
import type { Changed, Space, Step, StorageArgument, StorageCalls, StorageResult } from '../../disk/storage.js';
import { BusyError, type DiskAccess, type Urgency } from '../../scheduler/disk-access.js';
import { DiskOutError } from './errors.js';
import { MARKER } from './format.js';
import { silence, unlessAborted } from './waiting.js';

const BUSY_RETRY_MS = 100;

/**
 * A disk's folder for as long as it stays in service, and the only way to it. Paths are relative to the folder. Once it
 * is closed every call rejects, those that hang included, and none that was waiting for its turn is made.
 */
export class Volume {
  /** As of the last change or measurement. */
  space: Space = { totalBytes: 0, availableBytes: 0 };
  /** While this is set, a prompt turn that takes longer closes the volume. */
  patienceMs: number | undefined;

  private readonly closing = new AbortController();
  private readonly releases: (() => unknown)[] = [];
  private released: Promise<unknown> | undefined;

  constructor(
    readonly folder: string,
    readonly access: DiskAccess,
    private readonly marker: Uint8Array,
    private readonly clock: Clock,
  ) {
    setMaxListeners(0, this.closing.signal);
  }

  /** Aborts when the volume closes. */
  get signal(): AbortSignal {
    return this.closing.signal;
  }

  /** Has `release` called when the volume closes, or at once if it has. */
  hold(release: () => unknown): void {
    if (this.signal.aborted) release();
    else this.releases.push(release);
  }

  /** Resolves when what it held is released. */
  close(reason: string): Promise<unknown> {
    this.closing.abort(new DiskOutError(reason));
    return (this.released ??= Promise.allSettled(this.releases.map((release) => release())));
  }

  turn<T>(urgency: Urgency, work: (disk: Disk) => Promise<T>): Promise<T> {
    return this.persist(urgency, () =>
      this.access.run(urgency, async (disk) => {
        this.signal.throwIfAborted();
        return work(disk);
      }),
    );
  }

  store<Name extends keyof StorageCalls>(
    urgency: Urgency,
    name: Name,
    argument: StorageArgument<Name>,
  ): Promise<StorageResult<Name>> {
    return this.turn(urgency, (disk) => {
      if (!disk.store) throw codedError('ENOTSUP', `the disk under ${this.folder} cannot hold copies`);
      return disk.store(name, argument);
    });
  }

  /** Checks the marker first. With no steps, it does only that and measures the space. */
  async change(urgency: Urgency, steps: readonly Step[]): Promise<Changed> {
    const guard = { path: MARKER, bytes: this.marker };
    const changed = await this.store(urgency, 'change', { folder: this.folder, guard, steps });
    this.space = changed.space;
    return changed;
  }

  /** A folder that does not exist is empty. */
  async list(urgency: Urgency, path: string): Promise<string[]> {
    try {
      return await this.turn(urgency, (disk) => disk.list(join(this.folder, path)));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return [];
      throw error;
    }
  }

  /** Up to `bytesMax` of a file, in as many turns as that takes. */
  async readFile(urgency: Urgency, path: string, bytesMax: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let offset = 0; offset < bytesMax;) {
      const length = Math.min(this.access.turnBytes, bytesMax - offset);
      const part = await this.store(urgency, 'readPart', { path: join(this.folder, path), offset, length });
      parts.push(part);
      if (part.length < length) break;
      offset += length;
    }
    return Buffer.concat(parts);
  }

  open(urgency: Urgency, path: string, checksums: Uint8Array, sparseBytes?: number): Promise<DiskFile> {
    return this.turn(urgency, async (disk) => {
      const file = await disk.open(join(this.folder, path), { checksums, sparseBytes });
      if (file.checked && !this.signal.aborted) return file;
      await disk.close(file);
      throw codedError('ENOTSUP', `the disk under ${this.folder} cannot check what it reads`);
    });
  }

  read(file: DiskFile, offset: number, length: number): Promise<Uint8Array> {
    return this.persist('background', () => this.access.readBytes('background', file, offset, length));
  }

  private async persist<T>(urgency: Urgency, attempt: () => Promise<T>): Promise<T> {
    const limitMs = urgency === 'prompt' ? this.patienceMs : undefined;
    const timer =
      limitMs === undefined
        ? undefined
        : this.clock.after(limitMs, () => void this.close(silence(this.folder, limitMs)));
    try {
      for (;;) {
        this.signal.throwIfAborted();
        try {
          return await unlessAborted(attempt(), this.signal);
        } catch (error) {
          // A viewer is better told at once.
          if (!(error instanceof BusyError) || (urgency === 'prompt' && !timer)) throw error;
        }
        await sleep(this.clock, BUSY_RETRY_MS);
      }
    } finally {
      timer?.cancel();
    }
  }
}
