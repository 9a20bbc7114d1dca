import type { Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { BullLink, type StoredJob } from './bull-link.js';
import { within } from './deadline.js';
import { isFinished, type JobRecord } from './job-record.js';
import { JobRunner, type QueueOptions } from './job-runner.js';
import { parseRedisUrl, withoutPassword, type RedisAddress } from './redis-address.js';

const CHECK_EVERY_MS = 1000;
const RECONNECT_MS = { least: 250, most: 10_000 };
const WARN_EVERY_MS = 60_000;
const FLUSH_DEADLINE_MS = 1000;

export interface BullQueueOptions extends QueueOptions {
  readonly redisUrl: string;
  /** Stable for this host, and no other's: its jobs are about its own disks. */
  readonly name: string;
}

/** One kind's Bull queue, and what this process knows of it. */
interface Channel {
  readonly kind: string;
  /** By their ids in Redis, the jobs that may be there. One that has ended is kept so that it is not run again. */
  stored: Map<string, JobRecord>;
  unwritten: JobRecord[];
  /** Those that wait for Bull to deliver them, oldest first. */
  readonly held: Set<JobRecord>;
  /** The oldest held job at the last check, if there was room for it then. */
  overdue?: JobRecord;
}

/** One spell of being connected, with a link for each kind. */
interface Connection {
  readonly links: Map<Channel, BullLink>;
  isReady: boolean;
}

/**
 * Jobs that are kept in Redis and delivered by Bull, so that they outlive the process. Memory has every unfinished job
 * too, and is the authority: without Redis jobs run in process, and each new connection brings Redis up to date.
 */
export class BullQueue extends JobRunner {
  private readonly address: RedisAddress;
  private readonly name: string;
  private readonly channels = new Map<string, Channel>();
  private connection: Connection | undefined;
  private writing = Promise.resolve();
  /** For the next check, or the next attempt to connect. */
  private timer: Timer | undefined;
  private reconnectMs = RECONNECT_MS.least;
  private warnedAtMs = -Infinity;
  private announced: 'up' | 'down' | undefined;

  /** Throws only if `redisUrl` is not the URL of a Redis. */
  constructor(options: BullQueueOptions) {
    super(options);
    this.address = parseRedisUrl(options.redisUrl);
    this.name = options.name;
    for (const kind of Object.keys(options.kinds)) {
      this.channels.set(kind, { kind, stored: new Map(), unwritten: [], held: new Set() });
    }
    this.connect();
  }

  override async stop(): Promise<void> {
    this.timer?.cancel();
    const flushed = within(this.options.clock, FLUSH_DEADLINE_MS, this.writing).catch(() => undefined);
    await Promise.all([super.stop(), flushed]);
    // Bull sends the removal of a job that has just ended a few promise callbacks later.
    await new Promise(setImmediate);
    await this.disconnect();
  }

  protected dispatch(job: JobRecord): void {
    const channel = this.channels.get(job.kind)!;
    const { connection } = this;
    if (!connection?.isReady) return this.release(job);
    channel.held.add(job);
    this.write(connection, channel, job);
  }

  private connect(): void {
    const connection: Connection = { links: new Map(), isReady: false };
    this.connection = connection;
    this.open(connection).catch((error: unknown) => this.lose(connection, error));
  }

  private async open(connection: Connection): Promise<void> {
    const { clock, kinds } = this.options;
    for (const channel of this.channels.values()) {
      const link = new BullLink({
        address: this.address,
        queueName: `${this.name}:${channel.kind}`,
        clock,
        onError: (error) => this.lose(connection, error),
        onRemoved: (id) => channel.stored.delete(id),
      });
      connection.links.set(channel, link);
    }
    const links = [...connection.links];
    const found = await Promise.all(links.map(([, link]) => link.recover()));
    if (this.connection !== connection || this.isStopped) return;

    connection.isReady = true;
    links.forEach(([channel, link], index) => {
      this.reconcile(connection, channel, found[index]!);
      link.process(kinds[channel.kind]!.concurrency, (stored) => this.handle(channel, stored));
    });
    this.announce('up');
    this.checkLater(connection);
  }

  private reconcile(connection: Connection, channel: Channel, found: readonly StoredJob[]): void {
    channel.stored = new Map(found.map((stored) => [stored.id, this.recordFor(channel, stored)]));
    const inRedis = new Set(channel.stored.values());
    for (const job of this.unfinished.values()) {
      if (job.kind !== channel.kind) continue;
      if (!job.isReleased) channel.held.add(job);
      if (!inRedis.has(job)) this.write(connection, channel, job);
    }
  }

  /** A job of an earlier process becomes one of this one, unless the same work has been asked for again. */
  private recordFor({ kind, stored }: Channel, { id, key, payload }: StoredJob): JobRecord {
    return stored.get(id) ?? this.get(id) ?? this.unfinishedWith(kind, key) ?? this.enter(id, kind, key, payload);
  }

  private async handle(channel: Channel, stored: StoredJob): Promise<void> {
    const job = this.recordFor(channel, stored);
    channel.stored.set(stored.id, job);
    channel.held.delete(job);
    this.release(job);
    await job.ended;
    // To return would remove the job, which a stop has only interrupted.
    if (!isFinished(job)) await new Promise(() => undefined);
  }

  private write(connection: Connection, channel: Channel, job: JobRecord): void {
    channel.stored.set(job.id, job);
    if (channel.unwritten.push(job) > 1) return;
    this.writing = this.writing
      .then(async () => {
        if (this.connection === connection) await connection.links.get(channel)!.store(channel.unwritten.splice(0));
      })
      .catch((error: unknown) => this.lose(connection, error));
  }

  private checkLater(connection: Connection): void {
    this.timer = this.options.clock.after(CHECK_EVERY_MS, () => {
      for (const channel of this.channels.values()) this.releaseOverdue(channel);
      Promise.all([...connection.links.values()].map((link) => link.check())).then(
        () => {
          if (this.connection !== connection || this.isStopped) return;
          this.reconnectMs = RECONNECT_MS.least;
          this.checkLater(connection);
        },
        (error: unknown) => this.lose(connection, error),
      );
    });
  }

  /** Bull can be up and deliver nothing: it may have been paused, or its workers may all hold jobs that back off. */
  private releaseOverdue(channel: Channel): void {
    const [oldest] = this.hasRoomFor(channel.kind) ? channel.held : [];
    if (oldest && oldest === channel.overdue) this.releaseHeld(channel);
    channel.overdue = oldest;
  }

  private releaseHeld({ held }: Channel): void {
    for (const job of held) this.release(job);
    held.clear();
  }

  private lose(connection: Connection, error: unknown): void {
    if (this.connection !== connection || this.isStopped) return;
    void this.disconnect();
    for (const channel of this.channels.values()) {
      channel.unwritten = [];
      this.releaseHeld(channel);
    }
    this.announce('down', messageOf(error));
    this.timer?.cancel();
    this.timer = this.options.clock.after(this.reconnectMs, () => this.connect());
    this.reconnectMs = Math.min(RECONNECT_MS.most, 2 * this.reconnectMs);
  }

  private async disconnect(): Promise<void> {
    const links = [...(this.connection?.links.values() ?? [])];
    this.connection = undefined;
    await Promise.all(links.map((link) => link.close()));
  }

  /** Logs changes only, and at most one outage a minute. */
  private announce(state: 'up' | 'down', reason = ''): void {
    const { clock, log } = this.options;
    const { host, port } = this.address;
    if (state === this.announced) return;
    if (state === 'up') {
      log.info(`jobs run on Bull, with Redis at ${host}:${port}`);
    } else {
      if (clock.now() - this.warnedAtMs < WARN_EVERY_MS) return;
      this.warnedAtMs = clock.now();
      const told = withoutPassword(reason, this.address);
      log.warn(`cannot use Redis at ${host}:${port}: ${told}; jobs run in process until it is back`);
    }
    this.announced = state;
  }
}
