/** Decides which titles get more copies, and which copies make way. The daemon and the simulator run the same ones. */
export interface ReplicationManager {
  /**
   * A new viewer asked for a title. It was `served` from a managed disk, served from `elsewhere` (a library), or
   * `refused` for lack of disk time. Returns the copy to make now, if any.
   */
  requested(title: HeldTitle, outcome: 'served' | 'elsewhere' | 'refused', nowMs: number): CopyPlan | undefined;
  /** What it has learnt, as JSON for its factory. Times are since the epoch in the daemon, so ageing spans a restart. */
  save(): unknown;
}

export interface CopyPlan {
  readonly title: HeldTitle;
  /** As many as the width, none of which holds a part of the title. */
  readonly disks: readonly HeldDisk[];
  /** To be removed first. */
  readonly evict: readonly HeldCopy[];
}

/** The array as a manager sees it. Copies that are still being written count, and so does their space. */
export interface Holdings {
  /** The width of new copies. */
  readonly width: number;
  /** Those that may take copies. */
  disks(): readonly HeldDisk[];
  /** Whether all of these could go together: their titles keep the copies that they must, and their viewers can move. */
  canRemove(copies: readonly HeldCopy[]): boolean;
}

export interface HeldDisk {
  readonly id: string;
  readonly capacityBytes: number;
  readonly freeBytes: number;
  /** The bandwidth that its viewers leave, on average. */
  readonly roomBytesPerSecond: number;
  copies(): Iterable<HeldCopy>;
}

/** Compare titles by `key`, and disks and copies by `id`: not by identity. */
export interface HeldTitle {
  /** Its path under /media/. */
  readonly key: string;
  readonly sizeBytes: number;
  /** How many streams of it one group carries: the paper's b. */
  readonly streamsPerGroup: number;
  /** On managed disks. */
  copies(): readonly HeldCopy[];
}

export interface HeldCopy {
  readonly id: string;
  readonly title: HeldTitle;
  /** Each holds an equal share of the title. */
  readonly diskIds: readonly string[];
}
