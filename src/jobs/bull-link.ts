import Bull from 'bull';
import type { Clock } from '../base/clock.js';
import { within } from './deadline.js';
import type { JobPayload } from './job-queue.js';
import type { RedisAddress } from './redis-address.js';

const ANSWER_DEADLINE_MS = 3000;
const CLOSE_DEADLINE_MS = 1000;
/** Few enough that encoding them does not hold up the event loop. */
const BATCH_JOBS = 200;

export interface StoredJob {
  readonly id: string;
  readonly key: string;
  readonly payload: JobPayload;
}

export interface LinkOptions {
  readonly address: RedisAddress;
  readonly queueName: string;
  readonly clock: Clock;
  /** After this the link is of no more use. */
  readonly onError: (error: unknown) => void;
  readonly onRemoved: (id: string) => void;
}

/**
 * One Bull queue, for as long as its connections last. It never reconnects, since Bull replays commands and keeps stale
 * locks when it does: its owner opens a new link. Every call has a deadline, since a frozen Redis gives no error.
 */
export class BullLink {
  private readonly queue: Bull.Queue<Omit<StoredJob, 'id'>>;
  /** A key whose absence shows that Redis has been emptied. */
  private readonly witness: string;
  private closing: Promise<void> | undefined;

  constructor(private readonly options: LinkOptions) {
    this.queue = new Bull(options.queueName, {
      prefix: 'rondo:jobs',
      redis: { ...options.address, retryStrategy: () => null, disconnectTimeout: 100 },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      settings: { maxStalledCount: Number.MAX_SAFE_INTEGER },
    });
    // Bull does not await this call, so a connection that breaks during it would end the process.
    Object.assign(this.queue, { setWorkerName: () => Promise.resolve() });
    this.queue.on('error', options.onError);
    this.queue.on('completed', ({ id }) => options.onRemoved(String(id)));
    this.witness = this.queue.toKey('witness');
  }

  /** Resolves with the stored jobs, oldest first. Those that a dead process or link had taken wait again. */
  async recover(): Promise<StoredJob[]> {
    const { queue } = this;
    const { client } = queue;
    const [active, waiting] = [queue.toKey('active'), queue.toKey('wait')];
    await this.inTime(client.set(this.witness, '1'));
    // The queue is this host's alone, so there is no need to sit out the locks as Bull would.
    for (const id of await this.inTime(client.lrange(active, 0, -1))) {
      const lock = `${queue.toKey(id)}:lock`;
      await this.inTime(client.multi().del(lock).lrem(active, 0, id).rpush(waiting, id).exec());
    }
    const jobs: StoredJob[] = [];
    for (const ids of batchesOf((await this.inTime(client.lrange(waiting, 0, -1))).reverse())) {
      const found = await this.inTime(Promise.all(ids.map((id) => queue.getJob(id))));
      for (const job of found) if (job) jobs.push(storedJobOf(job));
    }
    return jobs;
  }

  async store(jobs: readonly StoredJob[]): Promise<void> {
    for (const batch of batchesOf(jobs)) {
      const entries = batch.map(({ id, key, payload }) => ({ data: { key, payload }, opts: { jobId: id } }));
      await this.inTime(this.queue.addBulk(entries));
    }
  }

  /** A job is removed from Redis when `handle` resolves. */
  process(concurrency: number, handle: (job: StoredJob) => Promise<void>): void {
    if (this.closing) return;
    this.queue.process(concurrency, (job) => handle(storedJobOf(job))).catch(this.options.onError);
  }

  async check(): Promise<void> {
    if (!(await this.inTime(this.queue.client.exists(this.witness)))) throw new Error('it has been emptied');
  }

  /** Never rejects. Jobs that are being handled stay in Redis. */
  close(): Promise<void> {
    return (this.closing ??= this.closeQueue());
  }

  private async closeQueue(): Promise<void> {
    const { queue } = this;
    // Otherwise close() reconnects the blocking client, and waits for a Redis that may never answer.
    Object.assign(queue, { bclientInitialized: false });
    for (const client of queue.clients) client.on('error', () => undefined);
    await within(this.options.clock, CLOSE_DEADLINE_MS, queue.close(true)).catch(() => undefined);
    for (const client of queue.clients) if (client.status !== 'end') client.disconnect();
  }

  private inTime<T>(work: Promise<T>): Promise<T> {
    return within(this.options.clock, ANSWER_DEADLINE_MS, work);
  }
}

function storedJobOf({ id, data }: Bull.Job<Omit<StoredJob, 'id'>>): StoredJob {
  return { id: String(id), key: data.key, payload: data.payload };
}

function* batchesOf<T>(items: readonly T[]): Generator<T[]> {
  for (let at = 0; at < items.length; at += BATCH_JOBS) yield items.slice(at, at + BATCH_JOBS);
}
