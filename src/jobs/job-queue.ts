import type { RefusalKind } from '../base/refused-change.js';

/** Background work. A job may run more than once, after a failure or a restart, so every handler is idempotent. */
export interface JobQueue {
  /**
   * Queues a job, or returns the unfinished one that has the same kind and key. It never waits for anything outside
   * the process. Throws QueueFullError at the queue's limit.
   */
  add(kind: string, key: string, payload: JobPayload): Job;
  get(id: string): Job | undefined;
  /** Those that run, then those that wait, then the latest that have ended. */
  list(limit: number): Job[];
  counts(): Record<JobState, number>;
  /** Aborts what runs, and resolves within a few seconds whatever happens. */
  stop(): Promise<void>;
}

export type JobState = 'waiting' | 'running' | 'done' | 'failed';
export type JobPayload = Readonly<Record<string, string | number | boolean>>;

/** A live view: its fields change as the job goes on. */
export interface Job {
  /** Fit for a URL. */
  readonly id: string;
  readonly kind: string;
  readonly key: string;
  readonly state: JobState;
  /** From 0 to 1. */
  readonly progress: number;
  readonly attempts: number;
  /** Of the last attempt that failed, or why it is postponed. */
  readonly error: string | undefined;
  /** Set if it has failed because its change cannot be made, and not by a fault. */
  readonly refusal?: RefusalKind | undefined;
  readonly result: JobPayload | undefined;
  /** Resolves once it is done or has failed for good, or the queue has stopped. It never rejects. */
  readonly ended: Promise<void>;
}

export interface JobContext {
  readonly signal: AbortSignal;
  readonly onProgress: (share: number) => void;
}

export interface JobKind {
  /** How many of this kind run at once. Kinds do not wait for each other. */
  readonly concurrency: number;
  readonly run: (payload: JobPayload, context: JobContext) => Promise<JobPayload | undefined>;
}

export type JobKinds = Readonly<Record<string, JobKind>>;

/** Thrown by a handler when trying again cannot help. */
export class FinalJobError extends Error {}

/** Thrown by a handler whose time has not come. The job waits, and this attempt does not count. */
export class PostponedError extends Error {
  constructor(
    message: string,
    readonly delayMs: number,
  ) {
    super(message);
  }
}

export class QueueFullError extends Error {}
