import type { Runs } from '../../base/runs.js';
import type { DiskFile } from '../../disk/disk.js';
import type { Survey } from '../../media/survey.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import type { ManagedDisk } from '../array/stored.js';

/** What never changes about one version of an object at the origin. */
export interface CachedFacts {
  /** Its path and query at the origin, percent-encoded. */
  readonly key: string;
  readonly version: string;
  readonly sizeBytes: number;
  /** A multiple of 64 KiB. */
  readonly segmentBytes: number;
}

/** The cache's own notes on an object, such as its validators. As JSON they take 16 KiB at most. */
export type CachedNotes = Readonly<Record<string, unknown>>;

/** The segments of one version that one group of disks holds. It is a live view. */
export interface CachedFile extends CachedFacts {
  readonly id: string;
  /** By stripe. */
  readonly disks: readonly ManagedDisk[];
  readonly notes: CachedNotes;
  /** Durable on every stripe, and readable through any file that `open` has given or will give. Only the store changes it. */
  readonly stored: Runs;
  /** It was removed, or one of its disks has left service. From then on it stores nothing and `stored` is empty. */
  readonly isGone: boolean;
  /**
   * Writes consecutive whole segments, in the background. The first write makes the files. It rejects with NoSpaceError
   * if a disk has no room. The bytes must stay as they are until it ends. Writes, drops and the removal of one file
   * take effect in the order of their calls.
   */
  write(firstSegment: number, segments: readonly Uint8Array[]): Promise<void>;
  /** They leave `stored` at once, and their space is free when this resolves. It never rejects. */
  drop(fromSegment: number, toSegment: number): Promise<void>;
  /** By stripe, checked, each of its stripe's full size. The caller reads only what is stored, and closes each. */
  open(urgency: Urgency): Promise<DiskFile[]>;
  /** A read of a file that `open` gave has failed. A bad block's segment leaves `stored`; a disk's error counts against it. */
  report(stripe: number, error: Error): void;
  /** They reach the disks in the background, or with the first write. */
  setNotes(notes: CachedNotes): void;
  setSurvey(survey: Survey): void;
  /** Undefined if none was set, or it cannot be read. */
  survey(): Promise<Survey | undefined>;
  /** Files that are open stay readable. It never rejects, and a file whose disk is away does not come back with it. */
  remove(): Promise<void>;
}

export interface CacheListener {
  /** At start-up, or when a disk joins or returns. Every stripe is there, and it has one segment or more. */
  found(file: CachedFile): void;
  /** Segments have left `stored` that were not dropped. If `file.isGone`, all have. */
  lost(file: CachedFile, fromSegment: number, toSegment: number): void;
}

/** The part of the managed disks that holds the origin's objects. */
export interface CacheStore {
  /** Tells the listener of every file that is already known, before it returns, and of all that happens later. */
  listen(listener: CacheListener): void;
  /** Whether a disk in service may hold files that have not been `found` yet. Until then they count in no figure. */
  readonly isScanning: boolean;
  /** Resolves when every disk that is now in service has been scanned, or has left service. */
  whenScanned(): Promise<void>;
  /** Touches no disk. The disks are online, and one stripe goes on each. */
  create(facts: CachedFacts, notes: CachedNotes, disks: readonly ManagedDisk[]): CachedFile;
  /** What the cache's segments take of a disk, with the writes and drops that are under way. Part of its `usedBytes`. */
  usedBytesOn(disk: ManagedDisk): number;
}
