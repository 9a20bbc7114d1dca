import type { CacheOutcome } from '../cache/cache.js';
import type { Job } from '../jobs/job-queue.js';

/** What the API offers of the origin's cache. A title is named by its path at the origin, with any query. */
export interface CacheAdmin {
  /** What is held, in order of key. */
  list(page: { after?: string; limit: number }): CachedJson[];
  /** The job's result has `bytes`. */
  load(path: string, order: LoadOrder): Job;
  /** One title with every query, unless it is named with one; or with `isPrefix`, all whose names begin so. */
  purge(path: string, isPrefix: boolean): Promise<{ titles: number; bytes: number }>;
}

export interface LoadOrder {
  /** Only this much of its start. */
  readonly bytes?: number;
  /** Onto this many of the cluster's hosts, and not onto this one. */
  readonly hosts?: number;
  /** Only in this part of each day, such as `01:00-06:00`. */
  readonly window?: string;
}

export interface CachedJson {
  readonly key: string;
  readonly path: string;
  readonly url: string;
  readonly contentType: string;
  readonly sizeBytes: number;
  readonly cachedBytes: number;
  /** From one offset up to another. The list stops at 100. */
  readonly ranges: readonly (readonly [number, number])[];
  readonly disks: readonly string[];
  readonly fresh: boolean;
  readonly viewers: number;
  /** Its place in a layered title. The base is 1. */
  readonly layer: { readonly number: number; readonly of: number } | null;
}

/** `cache` in /api/status. Counts are since the start. */
export interface CacheStatus {
  readonly policy: string;
  readonly capacityBytes: number;
  readonly usedBytes: number;
  readonly stagedBytes: number;
  readonly evictedBytes: number;
  readonly scanning: boolean;
  readonly titles: number;
  readonly memoryBytes: number;
  readonly memoryUsedBytes: number;
  readonly requests: Readonly<Record<CacheOutcome, number>>;
  readonly sentBytes: number;
  /** Of `sentBytes`, those that the cache held already. */
  readonly hitBytes: number;
  readonly relayedViewers: number;
  /** Viewings of layered titles. A hit found some of its title, and its quality is the share of the layers that it found. */
  readonly layered: {
    readonly viewings: number;
    readonly hits: number;
    readonly qualitySum: number;
    readonly qualityHitRatio: number | null;
  };
  readonly origin: {
    /** Without its credentials or query. */
    readonly url: string;
    readonly requests: number;
    readonly bytes: number;
    readonly failures: number;
    readonly lastError: string | null;
    readonly fetches: number;
    readonly bytesPerSecond: number | null;
    readonly linkBytesPerSecond: number | null;
    readonly reservedBytesPerSecond: number;
  };
}
