import type { DiskAccess } from '../../scheduler/disk-access.js';

/**
 * `online` takes copies. `draining` serves but takes none. `failed` was taken out, and stays out across a restart.
 * `missing` has no readable marker, as with an unmounted disk. Nothing is read from or written to those two.
 */
export type DiskState = 'online' | 'draining' | 'failed' | 'missing';

/** These three are live views, with one object for each thing, which change as the array does. */
export interface ManagedDisk {
  /** From its marker. Undefined while that has never been read. */
  readonly id: string | undefined;
  readonly path: string;
  readonly state: DiskState;
  /** Why it is failed or missing, with the cure. */
  readonly reason: string | undefined;
  /** Undefined unless it is online or draining. */
  readonly access: DiskAccess | undefined;
  readonly capacityBytes: number;
  readonly usedBytes: number;
  /** Within both its capacity and its file system, less what writes under way will take. It touches no disk. */
  readonly freeBytes: number;
  readonly copies: ReadonlySet<StoredCopy>;
}

export interface TitleDescription {
  /** Under /media/, with accents composed (NFC). */
  readonly path: string;
  /** An added title lives only here. A replica is of a library's file, and may be dropped at any time. */
  readonly kind: 'added' | 'replica';
  /** Fit for an ETag. A replica has that of its library's file; an added title has one that is never used again. */
  readonly version: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  /** False for what is read without a reservation. */
  readonly streamed: boolean;
}

/** A title is known by its kind, path and version. */
export interface StoredTitle extends TitleDescription {
  readonly sha256: string;
  readonly meanBytesPerSecond: number;
  /** Including those that are damaged or incomplete. */
  readonly copies: readonly StoredCopy[];
}

export interface StoredCopy {
  readonly id: string;
  readonly title: StoredTitle;
  /** By stripe. Undefined where the disk is not attached. */
  readonly disks: readonly (ManagedDisk | undefined)[];
  /** `damaged` has a bad block, and the rest may be readable. `incomplete` lacks a stripe, or the disk of one. */
  readonly state: 'good' | 'damaged' | 'incomplete';
}
