/** What a disk that Rondo manages can do beside reading pages. Everything here can be sent to a worker thread. */
export interface StorageCalls {
  /** Part of a small file, or fewer bytes at its end. */
  readPart(part: { path: string; offset: number; length: number }): Uint8Array;
  /** The start of each file; undefined for one that cannot be read. */
  readHeads(heads: { paths: readonly string[]; bytesMax: number }): (Uint8Array | undefined)[];
  /** Undefined for what is not a regular file, or is out of reach. */
  sizes(paths: readonly string[]): (FileSize | undefined)[];
  space(folder: string): Space;
  /** Takes the steps in order, and stops at the first that fails. */
  change(change: Change): Changed;
  /** Fails with EWOULDBLOCK if the folder is locked. Closing the descriptor unlocks it; undefined where flock is lacking. */
  lock(folder: string): number | undefined;
}

export type StorageArgument<Name extends keyof StorageCalls> = Parameters<StorageCalls[Name]>[0];
export type StorageResult<Name extends keyof StorageCalls> = ReturnType<StorageCalls[Name]>;

export interface FileSize {
  readonly sizeBytes: number;
  /** What it takes of the file system. Holes take nothing. */
  readonly allocatedBytes: number;
}

export interface Space {
  readonly totalBytes: number;
  /** Zero where the folder cannot be written to. */
  readonly availableBytes: number;
}

export interface Change {
  /** The paths of the steps are relative to this. */
  readonly folder: string;
  /** Unless this file has these bytes, nothing is changed, and the call fails with ESTALE or the error of reading it. */
  readonly guard: { readonly path: string; readonly bytes: Uint8Array };
  readonly steps: readonly Step[];
}

export type Step =
  /** Its parent must exist; it may itself. */
  | { readonly kind: 'folder'; readonly path: string }
  /** Makes the file if need be, and reserves the range where the system can. */
  | { readonly kind: 'allocate'; readonly path: string; readonly offset: number; readonly length: number }
  /** Makes the file if need be. The bytes are on the medium when the step ends. */
  | { readonly kind: 'write'; readonly path: string; readonly offset: number; readonly bytes: Uint8Array }
  /** Makes the file if need be, and cuts it or extends it with a hole. */
  | { readonly kind: 'resize'; readonly path: string; readonly sizeBytes: number }
  /** Durably zeroes whatever is not zero in the range, so it needs no new block. */
  | { readonly kind: 'erase'; readonly path: string; readonly offset: number; readonly length: number }
  /** Makes the range a hole. Fails with ENOTSUP where the system cannot. */
  | { readonly kind: 'punch'; readonly path: string; readonly offset: number; readonly length: number }
  | { readonly kind: 'rename'; readonly path: string; readonly to: string; readonly ifPresent?: boolean }
  /** With all that is in it. It need not exist. */
  | { readonly kind: 'remove'; readonly path: string }
  | { readonly kind: 'sync'; readonly path: string };

export interface Changed {
  readonly space: Space;
  readonly allocatedBytes: number;
}

/** What a call asks of a drive's mechanics. Changes to folders reach the medium with the next sync. */
export function costOf<Name extends keyof StorageCalls>(
  name: Name,
  argument: StorageArgument<Name>,
): { positionings: number; bytes: number } {
  if (name === 'readPart') return { positionings: 1, bytes: (argument as StorageArgument<'readPart'>).length };
  if (name === 'readHeads') return { positionings: (argument as StorageArgument<'readHeads'>).paths.length, bytes: 0 };
  const steps = name === 'change' ? (argument as Change).steps : [];
  return {
    positionings: steps.filter(({ kind }) => kind === 'write' || kind === 'erase' || kind === 'sync').length,
    bytes: steps.reduce((sum, step) => sum + (step.kind === 'write' ? step.bytes.length : 0), 0),
  };
}
