import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { Heap } from '../base/heap.js';
import type { Log } from '../base/log.js';
import { RefusedChange } from '../base/refused-change.js';
import { within } from './deadline.js';
import { FinalJobError, PostponedError, QueueFullError } from './job-queue.js';
import type { Job, JobKind, JobKinds, JobPayload, JobQueue, JobState } from './job-queue.js';
import { JobRecord } from './job-record.js';

export const WAITING_JOBS_MAX = 200_000;
export const ENDED_JOBS_KEPT = 4000;
/** Together they outlast a disk that spins up, or one that is being taken out. */
const RETRY_DELAYS_MS: readonly number[] = [1000, 3000, 9000, 27_000];
const STOP_DEADLINE_MS = 2000;

export interface QueueOptions {
  readonly kinds: JobKinds;
  readonly clock: Clock;
  readonly log: Log;
}

interface Lane {
  readonly kind: JobKind;
  readonly unfinishedByKey: Map<string, JobRecord>;
  readonly ready: Heap<JobRecord>;
  running: number;
}

/** What all queues share: one job for a key, concurrency, retries and history. They differ in when a job is released. */
export abstract class JobRunner implements JobQueue {
  protected isStopped = false;
  protected readonly unfinished = new Map<string, JobRecord>();
  private readonly history = new Map<string, JobRecord>();
  private readonly running = new Map<JobRecord, { controller: AbortController; attempt: Promise<void> }>();
  private readonly retryTimers = new Set<Timer>();
  private readonly lanes = new Map<string, Lane>();
  private readonly totals = { added: 0, done: 0, failed: 0 };

  constructor(protected readonly options: QueueOptions) {
    for (const [name, kind] of Object.entries(options.kinds)) {
      const ready = new Heap<JobRecord>((a, b) => a.order < b.order);
      this.lanes.set(name, { kind, unfinishedByKey: new Map(), ready, running: 0 });
    }
  }

  add(kind: string, key: string, payload: JobPayload): Job {
    const known = this.unfinishedWith(kind, key);
    if (known) return known;
    if (this.counts().waiting >= WAITING_JOBS_MAX) {
      throw new QueueFullError(`${WAITING_JOBS_MAX} jobs are waiting already; try again when some have ended`);
    }
    const job = this.enter(randomBytes(8).toString('hex'), kind, key, payload);
    if (!this.isStopped) this.dispatch(job);
    return job;
  }

  get(id: string): JobRecord | undefined {
    return this.unfinished.get(id) ?? this.history.get(id);
  }

  list(limit: number): Job[] {
    const jobs = [...this.running.keys()];
    for (const job of this.unfinished.values()) {
      if (jobs.length >= limit) break;
      if (job.state === 'waiting') jobs.push(job);
    }
    return [...jobs, ...[...this.history.values()].reverse()].slice(0, limit);
  }

  /** `done` and `failed` count since the start, beyond what the history keeps. */
  counts(): Record<JobState, number> {
    const { done, failed } = this.totals;
    return { waiting: this.unfinished.size - this.running.size, running: this.running.size, done, failed };
  }

  /** A job that is cut short goes back to `waiting`. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const timer of this.retryTimers) timer.cancel();
    const running = [...this.running.values()];
    for (const { controller } of running) controller.abort(new Error('the daemon is stopping'));
    const attempts = Promise.all(running.map(({ attempt }) => attempt));
    await within(this.options.clock, STOP_DEADLINE_MS, attempts).catch(() => {
      this.options.log.warn(`stopping without ${this.running.size} of the jobs, which did not end when told to`);
    });
    for (const job of this.unfinished.values()) job.markEnded();
  }

  /** Sees to it that a new job is released, now or later. */
  protected abstract dispatch(job: JobRecord): void;

  protected unfinishedWith(kind: string, key: string): JobRecord | undefined {
    return this.laneOf(kind).unfinishedByKey.get(key);
  }

  /** Lists a job as waiting. It does not start until it is released. */
  protected enter(id: string, kind: string, key: string, payload: JobPayload): JobRecord {
    const job = new JobRecord(id, kind, key, payload, this.totals.added++);
    this.unfinished.set(id, job);
    this.laneOf(kind).unfinishedByKey.set(key, job);
    if (this.isStopped) job.markEnded();
    return job;
  }

  /** Releasing a job again does nothing. */
  protected release(job: JobRecord): void {
    if (job.isReleased) return;
    job.isReleased = true;
    this.makeReady(job);
  }

  protected hasRoomFor(kind: string): boolean {
    const lane = this.laneOf(kind);
    return lane.running + lane.ready.size < lane.kind.concurrency;
  }

  private laneOf(kind: string): Lane {
    const lane = this.lanes.get(kind);
    if (!lane) throw new Error(`there is no kind of job called ${kind}`);
    return lane;
  }

  private makeReady(job: JobRecord): void {
    const lane = this.laneOf(job.kind);
    lane.ready.push(job);
    // A handler must not run inside the caller of add(), which may be half-way through a change.
    queueMicrotask(() => this.fill(lane));
  }

  private fill(lane: Lane): void {
    while (!this.isStopped && lane.running < lane.kind.concurrency && lane.ready.size > 0) {
      this.start(lane, lane.ready.pop()!);
    }
  }

  private start(lane: Lane, job: JobRecord): void {
    const controller = new AbortController();
    const attemptNumber = ++job.attempts;
    const onProgress = (share: number) => {
      if (job.state === 'running' && job.attempts === attemptNumber && share >= 0) job.progress = Math.min(1, share);
    };
    const leave = () => {
      lane.running--;
      this.running.delete(job);
      // By way of the event loop, so that a long line of jobs with nothing to do does not hold up viewers.
      if (lane.ready.size > 0) setImmediate(() => this.fill(lane));
    };
    lane.running++;
    job.state = 'running';
    job.progress = 0;
    const attempt = Promise.resolve()
      .then(() => lane.kind.run(job.payload, { signal: controller.signal, onProgress }))
      .then(
        (result) => {
          leave();
          job.result = result;
          if (job.attempts === 1) job.error = undefined;
          job.progress = 1;
          this.finish(job, 'done');
        },
        (error: unknown) => {
          leave();
          this.retryOrFail(job, error);
        },
      );
    this.running.set(job, { controller, attempt });
  }

  private retryOrFail(job: JobRecord, error: unknown): void {
    const { clock, log } = this.options;
    job.state = 'waiting';
    if (this.isStopped) return;
    job.error = messageOf(error);
    if (error instanceof PostponedError) job.attempts--;
    const delayMs = error instanceof PostponedError ? error.delayMs : RETRY_DELAYS_MS[job.attempts - 1];
    if (delayMs === undefined || error instanceof FinalJobError || error instanceof RefusedChange) {
      log.warn(`the ${job.kind} job for ${job.key} has failed: ${job.error}`);
      if (error instanceof RefusedChange) job.refusal = error.kind;
      return this.finish(job, 'failed');
    }
    log.debug(`the ${job.kind} job for ${job.key} will be tried again: ${job.error}`);
    const timer = clock.after(delayMs, () => {
      this.retryTimers.delete(timer);
      this.makeReady(job);
    });
    this.retryTimers.add(timer);
  }

  private finish(job: JobRecord, state: 'done' | 'failed'): void {
    job.state = state;
    this.totals[state]++;
    this.unfinished.delete(job.id);
    this.laneOf(job.kind).unfinishedByKey.delete(job.key);
    this.history.set(job.id, job);
    if (this.history.size > ENDED_JOBS_KEPT) this.history.delete(this.history.keys().next().value!);
    job.markEnded();
  }
}
