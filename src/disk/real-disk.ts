import { close } from 'node:fs';
import { promisify } from 'node:util';
import { CHECKSUM_BLOCK_BYTES, checksumBytesFor, ChecksumError } from './checksums.js';
import { codedError, faultInRange, faultInSlots } from './command.js';
import {
  type Disk,
  type DiskFile,
  FileChangedError,
  type OpenOptions,
  type PathInfo,
  type ReadCommand,
} from './disk.js';
import { type Extents, positionIn } from './extents.js';
import { DIRECT_ALIGN_BYTES, type Handle, type OpenedFile, type ReadRequest, refusesDirect } from './file-calls.js';
import type { CachedFile } from './page-cache.js';
import type { SharedPageMemory } from './page-memory.js';
import type { StorageArgument, StorageCalls, StorageResult } from './storage.js';
import { WorkerPool } from './worker-pool.js';

export interface RealDiskOptions {
  readonly memory: SharedPageMemory;
  /** False reads through the page cache even where O_DIRECT would work. */
  readonly direct?: boolean;
}

const STOP_DEADLINE_MS = 2000;

class RealFile implements CachedFile {
  readonly realPath: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  handle: Handle;
  private readonly checksums: Uint8Array | undefined;
  private readonly isSparse: boolean;
  /** Of a sparse file, as its last read found them. */
  private extentsAhead: Extents | undefined;
  private reopening: Promise<void> | undefined;

  constructor(
    private readonly pool: WorkerPool,
    private readonly opened: OpenedFile,
    { checksums, sparseBytes }: OpenOptions,
  ) {
    this.checksums = checksums;
    this.isSparse = checksums !== undefined && sparseBytes !== undefined;
    this.realPath = opened.realPath;
    this.sizeBytes = sparseBytes ?? opened.version.sizeBytes;
    this.modifiedMs = opened.version.modifiedMs;
    this.handle = opened.handle;
  }

  get direct(): boolean {
    return this.handle.direct;
  }

  get checked(): boolean {
    return this.checksums !== undefined;
  }

  /** A refused direct descriptor stays open, since the other thread may be using it. */
  get descriptors(): number[] {
    return [...new Set([this.opened.handle.descriptor, this.handle.descriptor])];
  }

  positionOf(offset: number): number {
    const ahead = this.extentsAhead;
    return positionIn(ahead && offset >= ahead.offsets[0]! ? ahead : this.opened.extents, offset);
  }

  uncache(offset: number, length: number): Promise<boolean> {
    return this.pool.call('uncache', { descriptor: this.handle.descriptor, offset, length });
  }

  async read(command: ReadCommand, continues: boolean, number: number): Promise<void> {
    const { offset, length, slots } = command;
    const { handle, realPath } = this;
    const share = this.checksums?.subarray(checksumBytesFor(offset), checksumBytesFor(offset + length));
    let result;
    try {
      result = await this.call({
        handle,
        offset,
        length,
        slots,
        continues,
        number,
        // A view would take its whole buffer along to the thread.
        checksums: share && new Uint8Array(share),
      });
    } catch (error) {
      // Some file systems take O_DIRECT at open and refuse it here.
      if (!handle.direct || !refusesDirect(error)) throw error;
      if (this.direct) await (this.reopening ??= this.reopenBuffered());
      return this.read(command, continues, number);
    }
    if (result === 'changed') throw new FileChangedError(realPath);
    if (result === 'short') throw codedError('EIO', `${realPath} gave fewer than ${length} bytes at ${offset}`);
    if (result !== 'read') throw new ChecksumError(realPath, result.badOffset);
  }

  private async call(request: Omit<ReadRequest, 'version'>) {
    const { pool, sizeBytes } = this;
    const { version, originBytes } = this.opened;
    if (!this.isSparse) return pool.call('read', { ...request, version });
    const { result, extents } = await pool.call('readSparse', {
      ...request,
      version: undefined,
      sizeBytes,
      originBytes,
    });
    this.extentsAhead = extents ?? this.extentsAhead;
    return result;
  }

  private async reopenBuffered(): Promise<void> {
    try {
      this.handle = await this.pool.call('reopen', { descriptor: this.handle.descriptor, realPath: this.realPath });
    } finally {
      this.reopening = undefined;
    }
  }
}

/** One device, read by threads of its own straight into shared pages, so that a slow device delays no other. */
export class RealDisk implements Disk {
  readonly alignBytes = DIRECT_ALIGN_BYTES;
  /**
   * Whether `stop` gave up on a thread that is still in a system call. `process.exit()` would wait for that thread,
   * so the process has to end by a signal.
   */
  stuck = false;

  private readonly pool: WorkerPool;
  private readonly pageBytes: number;
  private readonly direct: boolean;
  private readonly openFiles = new Set<RealFile>();
  private readonly unfinished = new Set<Promise<unknown>>();
  private head: { file: RealFile; offset: number } | undefined;
  private readsIssued = 0;
  private stopping: Promise<void> | undefined;

  constructor({ memory, direct = true }: RealDiskOptions) {
    this.pool = new WorkerPool(memory.layout);
    this.pageBytes = memory.pageBytes;
    this.direct = direct && memory.aligned;
  }

  open(path: string, options: OpenOptions = {}): Promise<DiskFile> {
    return this.perform(async () => {
      const file = new RealFile(this.pool, await this.pool.call('open', { path, direct: this.direct }), options);
      this.openFiles.add(file);
      return file;
    });
  }

  async close(file: DiskFile): Promise<void> {
    // A second close must do nothing, for by then the descriptor's number may belong to another file.
    if (this.stopping || !(file instanceof RealFile) || !this.openFiles.delete(file)) return;
    await this.perform(() => Promise.allSettled(file.descriptors.map((each) => this.pool.call('close', each))));
  }

  read(command: ReadCommand, done: (error?: Error) => void): void {
    this.perform(async () => {
      const { file } = command;
      if (!(file instanceof RealFile) || !this.openFiles.has(file)) {
        throw codedError('EBADF', `${file.realPath} is not open on this disk`);
      }
      const alignBytes = file.checked ? CHECKSUM_BLOCK_BYTES : this.alignBytes;
      const fault = faultInRange(command, alignBytes) ?? faultInSlots(command, this.pageBytes);
      if (fault) throw fault;
      const continues = file === this.head?.file && command.offset === this.head.offset;
      this.head = { file, offset: command.offset + command.length };
      await file.read(command, continues, ++this.readsIssued);
    }).then(
      () => done(),
      (error: unknown) => done(error as Error),
    );
  }

  list(folder: string): Promise<string[]> {
    return this.perform(() => this.pool.call('list', folder));
  }

  inspect(paths: readonly string[]): Promise<(PathInfo | undefined)[]> {
    return this.perform(() => this.pool.call('inspect', paths));
  }

  store<Name extends keyof StorageCalls>(name: Name, argument: StorageArgument<Name>): Promise<StorageResult<Name>> {
    this.head = undefined;
    return this.perform(() => this.pool.call(name, argument));
  }

  /** Lets work in hand finish, ends the threads and closes every file. Resolves by the deadline whatever happens. */
  stop(deadlineMs = STOP_DEADLINE_MS): Promise<void> {
    return (this.stopping ??= this.windDown(deadlineMs));
  }

  private perform<T>(work: () => Promise<T>): Promise<T> {
    if (this.stopping) return Promise.reject(codedError('ECANCELED', 'the disk has stopped'));
    const result = work();
    const forget = () => this.unfinished.delete(result);
    this.unfinished.add(result);
    result.then(forget, forget);
    return result;
  }

  private async windDown(deadlineMs: number): Promise<void> {
    await within(deadlineMs / 2, Promise.allSettled(this.unfinished));
    this.stuck = true;
    const ended = this.pool.end().then(async () => {
      this.stuck = false;
      const descriptors = [...this.openFiles].flatMap((file) => file.descriptors);
      this.openFiles.clear();
      await Promise.allSettled(descriptors.map((descriptor) => promisify(close)(descriptor)));
    });
    await within(deadlineMs / 2, ended);
  }
}

function within(durationMs: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const finish = () => {
      clearTimeout(timeout);
      resolve();
    };
    const timeout = setTimeout(finish, durationMs);
    work.then(finish, finish);
  });
}
