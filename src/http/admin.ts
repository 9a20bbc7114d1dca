import type { Job } from '../jobs/job-queue.js';
import type { DiskState } from '../store/array/stored.js';

/**
 * The changes that the API offers. A method that cannot do what is asked throws or rejects with a RefusedChange, whose
 * message is for the user. One that returns a job has only queued it.
 */
export interface Admin {
  /** Copies in a file that the daemon can read, by its absolute path. Adding the same bytes again is no error. */
  addFile(path: string, source: string): Promise<Job>;
  /** Stores an upload's first copy. The job makes the others; when it is done, the title is acknowledged. */
  addUpload(path: string, sizeBytes: number, body: AsyncIterable<Uint8Array>, signal: AbortSignal): Promise<Job>;
  remove(path: string): Promise<void>;
  /** Of one title, or of everything. Its result has `copies`, `bytes` and `damaged`. */
  scrub(path?: string): Job;
  /** Takes into service a disk that the configuration file now lists: a new one, or one that was out or draining. */
  addDisk(folder: string): Promise<DiskStatus>;
  drainDisk(folder: string): Promise<Job>;
  job(id: string): Job | undefined;
  jobs(limit: number): Job[];
}

/** `array` in /api/status. */
export interface ArrayStatus {
  readonly width: number;
  readonly copies: number;
  readonly replication: string;
  readonly disks: readonly DiskStatus[];
  readonly titles: number;
  readonly replicas: number;
  /** Added titles with fewer good copies than they should have, but at least one. The list stops at 100. */
  readonly degraded: { readonly count: number; readonly paths: readonly string[] };
  /** Added titles with no good copy. */
  readonly lost: { readonly count: number; readonly paths: readonly string[] };
  readonly viewersMoved: number;
  readonly lastScrubAt: string | null;
  readonly jobs: Readonly<Record<Job['state'], number>>;
}

export interface DiskStatus {
  readonly id: string | null;
  readonly path: string;
  /** `drained` is a draining disk that holds nothing more. */
  readonly state: DiskState | 'drained';
  readonly reason: string | null;
  /** The `id` of its entry under `disks` in /api/status. */
  readonly device: string | null;
  readonly capacityBytes: number;
  readonly usedBytes: number;
  readonly freeBytes: number;
  readonly copies: number;
}
