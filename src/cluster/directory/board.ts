/**
 * The cluster's keys in Redis, all under `rondo:cluster:NAME:`. Each can be lost at any time.
 *
 *   hosts           set     the ids of the hosts
 *   host:ID         string  a host's presence, which expires
 *   holdings:ID     hash    what it holds, which expires; the field `.` has the epoch and serial that it is at
 *   changes         stream  the latest batches of changes to any host's holdings
 *   purges          hash    the purge log
 *   purges:stamp    string  changes whenever that does
 */
import { randomBytes } from 'node:crypto';
import { Redis, type ChainableCommander } from 'ioredis';
import { z } from 'zod';
import type { RedisAddress } from '../../jobs/redis-address.js';

export const PRESENCE_MS = 3500;
/** Long enough that a short pause does not make a host publish everything again. */
const HOLDINGS_MS = 60_000;
const ANSWER_MS_MAX = 2000;
/** Four beats of the largest cluster. */
const BATCHES_KEPT = 2000;
const SCAN_COUNT = 2000;
const POSITION = '.';

const batchSchema = z.object({
  host: z.string(),
  epoch: z.string(),
  serial: z.number(),
  changes: z.record(z.string(), z.string()),
});

export type Batch = z.infer<typeof batchSchema>;

export interface Posting extends Batch {
  readonly presence: string;
  /** What Redis has of the host's holdings is of another epoch. */
  readonly replaces: boolean;
}

/** One connection. It never reconnects, and every call has a deadline, since a frozen Redis gives no error. */
export class Board {
  private readonly redis: Redis;
  private cursor: string | undefined;
  private scanning: Promise<unknown> = Promise.resolve();
  private failure: Error | undefined;

  constructor(address: RedisAddress, clusterName: string) {
    this.redis = new Redis({
      ...address,
      keyPrefix: `rondo:cluster:${clusterName}:`,
      ...{ connectTimeout: ANSWER_MS_MAX, commandTimeout: ANSWER_MS_MAX, disconnectTimeout: 100 },
      ...{ retryStrategy: () => null, enableReadyCheck: false, disableClientInfo: true },
    });
    this.redis.on('error', (error: Error) => (this.failure ??= error));
  }

  /** What Redis has of a host, and the others that it lists. */
  async glance(host: string) {
    const commands = this.redis.pipeline().hget(`holdings:${host}`, POSITION).get(`host:${host}`);
    const answers = await this.run(commands.smembers('hosts').get('purges:stamp'));
    const [position, presence, hosts, purgeStamp] = answers as [string | null, string | null, string[], string | null];
    return { position, presence, purgeStamp, others: hosts.filter((id) => id !== host) };
  }

  async post({ presence, replaces, ...batch }: Posting): Promise<void> {
    const key = `holdings:${batch.host}`;
    const changes = Object.entries(batch.changes);
    const removed = changes.filter(([, holding]) => holding === '').map(([name]) => name);
    const held = Object.fromEntries(changes.filter(([, holding]) => holding !== ''));
    const commands = this.redis.multi();
    if (replaces) commands.unlink(key);
    if (removed.length > 0) commands.hdel(key, ...removed);
    if (changes.length > 0) commands.xadd('changes', 'MAXLEN', BATCHES_KEPT, '*', 'batch', JSON.stringify(batch));
    commands.hset(key, { ...held, [POSITION]: positionOf(batch) }).pexpire(key, HOLDINGS_MS);
    await this.run(commands.set(`host:${batch.host}`, presence, 'PX', PRESENCE_MS).sadd('hosts', batch.host));
  }

  /** The presences are read first, so the batches reach at least as far as they do. */
  async news(hosts: readonly string[]): Promise<{ presences: Map<string, string>; batches: Batch[] }> {
    // All that the stream keeps might not come within the deadline, however often it was asked for.
    if (this.cursor === undefined) {
      const [latest] = await this.run(this.redis.pipeline().xrevrange('changes', '+', '-', 'COUNT', 1));
      this.cursor = (latest as [id: string][])[0]?.[0] ?? '-';
    }
    const commands = this.redis.pipeline().mget(['host:', ...hosts.map((id) => `host:${id}`)]);
    const answers = await this.run(commands.xrange('changes', this.cursor, '+'));
    const [[, ...texts], entries] = answers as [(string | null)[], [id: string, fields: string[]][]];
    const [timeMs, count] = entries.at(-1)?.[0].split('-') ?? [];
    if (timeMs !== undefined) this.cursor = `${timeMs}-${Number(count) + 1}`;
    const gone = hosts.filter((_, at) => !texts[at]);
    if (gone.length > 0) await this.run(this.redis.pipeline().srem('hosts', gone));
    return {
      presences: new Map(hosts.flatMap((id, at) => (texts[at] ? [[id, texts[at]] as const] : []))),
      batches: entries.flatMap(([, [, text]]) => batchSchema.safeParse(parsed(text)).data ?? []),
    };
  }

  async *holdingsOf(host: string): AsyncGenerator<readonly [string, string]> {
    let cursor = '0';
    do {
      // One page at a time, of all hosts together, since the beat's commands wait behind it.
      const page = this.scanning.then(() => this.redis.hscan(`holdings:${host}`, cursor, 'COUNT', SCAN_COUNT));
      this.scanning = page.catch(() => undefined);
      const [next, fields] = await page;
      for (let at = 0; at < fields.length; at += 2) if (fields[at] !== POSITION) yield [fields[at]!, fields[at + 1]!];
      cursor = next;
    } while (cursor !== '0');
  }

  async readPurges(): Promise<{ ids: string[]; purges: unknown[] }> {
    const [stored] = (await this.run(this.redis.pipeline().hgetall('purges'))) as [Record<string, string>];
    return { ids: Object.keys(stored), purges: Object.values(stored).map(parsed) };
  }

  async writePurges(added: readonly { readonly id: string }[], removedIds: readonly string[]): Promise<void> {
    const commands = this.redis.multi();
    if (removedIds.length > 0) commands.hdel('purges', ...removedIds);
    if (added.length > 0) {
      commands.hset('purges', Object.fromEntries(added.map((purge) => [purge.id, JSON.stringify(purge)])));
      commands.set('purges:stamp', randomBytes(8).toString('hex'));
    }
    await this.run(commands);
  }

  async leave(host: string): Promise<void> {
    await this.run(this.redis.pipeline().del(`host:${host}`));
  }

  close(): void {
    if (this.redis.status !== 'end') this.redis.disconnect();
  }

  /** A command only says that the connection is closed. The connection's own error says why. */
  private async run(commands: ChainableCommander): Promise<unknown[]> {
    try {
      return ((await commands.exec()) ?? []).map(([error, answer]) => {
        if (error) throw error;
        return answer;
      });
    } catch (error) {
      throw this.failure ?? (error as { previousErrors?: Error[] }).previousErrors?.[0] ?? (error as Error);
    }
  }
}

export function positionOf({ epoch, serial }: Pick<Batch, 'epoch' | 'serial'>): string {
  return `${epoch} ${serial}`;
}

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}
