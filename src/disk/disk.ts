import type { StorageArgument, StorageCalls, StorageResult } from './storage.js';

/** The one interface that real and emulated disks implement. Nothing here blocks the event loop. */
export interface Disk {
  /** Reads start on a multiple of this, and end on one or at the end of the file. */
  readonly alignBytes: number;
  /** Opens a regular file for reading. Failures carry the system's `code`. */
  open(path: string, options?: OpenOptions): Promise<DiskFile>;
  /** The caller has no read of the file in flight. Never fails. */
  close(file: DiskFile): Promise<void>;
  /**
   * Calls `done` exactly once, never before returning, and only when nothing more will be written to the pages.
   * A short read is an error, and so is a file whose size or time is no longer what `open` saw (FileChangedError).
   */
  read(command: ReadCommand, done: (error?: Error) => void): void;
  /** Called just before the first read of each sweep, for emulations that charge by the sweep. */
  beginSweep?(): void;
  /** The names in a folder. */
  list(folder: string): Promise<string[]>;
  /** What each path is, following links; undefined for one that is missing or out of reach. */
  inspect(paths: readonly string[]): Promise<(PathInfo | undefined)[]>;
  /** Absent from a disk that cannot be written to. */
  store?<Name extends keyof StorageCalls>(name: Name, argument: StorageArgument<Name>): Promise<StorageResult<Name>>;
  stop(): Promise<void>;
}

export interface OpenOptions {
  /** Of every block of the file. A disk that can check them gives a `checked` file, whose reads may fail with ChecksumError. */
  readonly checksums?: Uint8Array;
  /**
   * The size of a sparse file whose blocks come and go while it is open. Only the checksums, as they are at the time of
   * each read, then tell a good read from a bad one: there is no FileChangedError.
   */
  readonly sparseBytes?: number;
}

/** How many commands a disk is given at once, so that it never waits for the next one. */
export const COMMANDS_IN_FLIGHT = 2;

export interface PathInfo {
  readonly kind: 'file' | 'folder' | 'other';
  /** With every link resolved. */
  readonly realPath: string;
  readonly sizeBytes: number;
  /** With the fraction that the file system keeps. */
  readonly modifiedMs: number;
  /** The file system's device number. */
  readonly device: number;
}

export interface DiskFile {
  /** Of the file that was in fact opened, with every link resolved. */
  readonly realPath: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  /** Whether reads bypass the kernel's page cache. */
  readonly direct: boolean;
  /** Every read of it is checked, and so starts and ends on a checksum block or at the end of the file. */
  readonly checked?: boolean;
  /** Where a byte lies on the device, or the best guess at it. Sweeps are sorted by this. */
  positionOf(offset: number): number;
}

/** The file's byte at offset x goes to `x % pageBytes` of its page. `slots` names those pages in order. */
export interface ReadCommand {
  readonly file: DiskFile;
  readonly offset: number;
  readonly length: number;
  readonly slots: readonly number[];
}

/** Numbered pages that disks read into. A disk is given its memory when it is made. */
export interface PageMemory {
  /** A power of two, 4 KiB or more. */
  readonly pageBytes: number;
  readonly pageCount: number;
  /** The bytes of a page from `from` up to `to`, not copied. */
  view(slot: number, from: number, to: number): Uint8Array;
  /** Pages come into use in order, and this many have. */
  noteUsed?(pageCount: number): void;
}

export class FileChangedError extends Error {
  constructor(path: string) {
    super(`${path} changed while it was being read`);
  }
}
