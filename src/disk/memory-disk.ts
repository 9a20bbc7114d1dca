import { posix } from 'node:path';
import { codedError, faultInRange, faultInSlots, forEachPage } from './command.js';
import {
  type Disk,
  type DiskFile,
  FileChangedError,
  type PageMemory,
  type PathInfo,
  type ReadCommand,
} from './disk.js';

class MemoryFile implements DiskFile {
  readonly direct = true;
  overwritten = false;

  constructor(
    readonly realPath: string,
    readonly sizeBytes: number,
    readonly modifiedMs: number,
    readonly position: number,
    readonly bytes: Uint8Array | undefined,
  ) {}

  positionOf(offset: number): number {
    return this.position + offset;
  }
}

/** A disk whose files live in memory and whose reads take no time. An EmulatedDisk over it gives it a drive's timing. */
export class MemoryDisk implements Disk {
  private readonly files = new Map<string, MemoryFile>();
  private readonly folders = new Map<string, Set<string>>();
  private filesAdded = 0;
  private usedBytes = 0;

  /** By default a read may start anywhere, so that a replay can read exactly the blocks of a trace. */
  constructor(
    private readonly memory: PageMemory,
    readonly alignBytes = 1,
  ) {}

  /** Where the furthest file ends. */
  get endBytes(): number {
    return this.usedBytes;
  }

  /**
   * A number as `content` is a size with no bytes: reads leave their pages as they were. Adding a path again
   * overwrites it, so that reads through the earlier DiskFile fail.
   */
  add(path: string, content: Uint8Array | number, position = this.usedBytes): DiskFile {
    const [sizeBytes, bytes] = typeof content === 'number' ? [content, undefined] : [content.length, content];
    const file = new MemoryFile(path, sizeBytes, ++this.filesAdded, position, bytes);
    const earlier = this.files.get(path);
    if (earlier) earlier.overwritten = true;
    this.files.set(path, file);
    this.usedBytes = Math.max(this.usedBytes, position + sizeBytes);
    for (let child = path; posix.dirname(child) !== child; child = posix.dirname(child)) {
      const folder = posix.dirname(child);
      this.folders.set(folder, (this.folders.get(folder) ?? new Set<string>()).add(posix.basename(child)));
    }
    return file;
  }

  open(path: string): Promise<DiskFile> {
    const file = this.files.get(path);
    if (file) return Promise.resolve(file);
    return Promise.reject(codedError(this.folders.has(path) ? 'EISDIR' : 'ENOENT', `cannot open ${path}`));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  read(command: ReadCommand, done: (error?: Error) => void): void {
    setImmediate(() => done(this.readNow(command)));
  }

  /** A read with no turn of the event loop, which virtual time does not take. Returns its error, if any. */
  readNow(command: ReadCommand): Error | undefined {
    const { file } = command;
    if (!(file instanceof MemoryFile)) return codedError('EBADF', `${file.realPath} was not opened on this disk`);
    if (file.overwritten) return new FileChangedError(file.realPath);
    const { bytes } = file;
    const { memory } = this;
    const fault = faultInRange(command, this.alignBytes) ?? (bytes && faultInSlots(command, memory.pageBytes));
    if (fault || !bytes) return fault;
    forEachPage(command, memory.pageBytes, (slot, from, to, at) => {
      memory.view(slot, from, to).set(bytes.subarray(at, at + to - from));
    });
    return undefined;
  }

  list(folder: string): Promise<string[]> {
    const names = this.folders.get(folder);
    if (names) return Promise.resolve([...names]);
    return Promise.reject(codedError(this.files.has(folder) ? 'ENOTDIR' : 'ENOENT', `cannot list ${folder}`));
  }

  inspect(paths: readonly string[]): Promise<(PathInfo | undefined)[]> {
    return Promise.resolve(paths.map((path) => this.describe(path)));
  }

  stop(): Promise<void> {
    return Promise.resolve();
  }

  private describe(realPath: string): PathInfo | undefined {
    const file = this.files.get(realPath);
    if (file) return { kind: 'file', realPath, sizeBytes: file.sizeBytes, modifiedMs: file.modifiedMs, device: 0 };
    if (!this.folders.has(realPath)) return undefined;
    return { kind: 'folder', realPath, sizeBytes: 0, modifiedMs: this.filesAdded, device: 0 };
  }
}
