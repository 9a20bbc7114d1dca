import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { finderOf, matcherOf, type Named } from '../cache/titles/purge-scope.js';

export const PURGES_MAX = 10_000;
/** A purge goes along with requests for what it covers for this long, so that it reaches a parent too. */
const PASSED_ON_MS = 30 * 86_400_000;

/** A PurgeScope, with an identity and a time. */
export const purgeSchema = z.object({
  id: z.string().max(40),
  atMs: z.number(),
  name: z.string().max(4096),
  isPrefix: z.boolean(),
});

export type Purge = z.infer<typeof purgeSchema>;

export interface PurgeLogParts {
  readonly log: Log;
  /** Removes these titles from this host's cache. */
  readonly carryOut: (matches: (title: Named) => boolean) => Promise<unknown>;
  /** Durably. */
  readonly save: (purges: readonly Purge[]) => Promise<void>;
}

/**
 * The latest purges of the whole cluster. Every host keeps all of them and puts back those that Redis lacks, so that a
 * host that was down finds them even if Redis has been emptied meanwhile.
 */
export class PurgeLog {
  /** It has some that Redis may not. */
  hasUnshared = false;
  /** Newest first. */
  private purges: Purge[] = [];
  private readonly ids = new Set<string>();
  private finder: ((title: Named) => Purge[]) | undefined;
  /** Of the purges that have not been carried out yet. */
  private readonly pending = new Map<(title: Named) => boolean, Promise<unknown>>();
  private work: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: PurgeLogParts) {}

  /** Those that were carried out before a restart. */
  recall(saved: unknown): void {
    this.enter(purgesIn(Array.isArray(saved) ? saved : []).filter(({ id }) => !this.ids.has(id)));
  }

  /** One that was asked of this host. Resolves once `carryOut` has, and the purge is durable. */
  add<T>(name: string, isPrefix: boolean, carryOut: () => Promise<T>): Promise<T> {
    const atMs = Math.max(Date.now(), (this.purges[0]?.atMs ?? 0) + 1);
    const purge = { id: randomBytes(9).toString('base64url'), atMs, name, isPrefix };
    this.enter([purge]);
    this.hasUnshared = true;
    return this.afterOthers(matcherOf([purge]), carryOut);
  }

  /** One that came with another host's request. */
  adopt(purge: Purge): void {
    if (this.learn([purge], false)) this.hasUnshared = true;
  }

  /** Takes in what Redis has, and returns what Redis must change to be the same. */
  merge(values: readonly unknown[], storedIds: readonly string[]): { added: Purge[]; removedIds: string[] } {
    const stored = purgesIn(values);
    // A full log with nothing familiar in it may have dropped purges that this host never saw.
    this.learn(stored, stored.length >= PURGES_MAX && !stored.some(({ id }) => this.ids.has(id)));
    this.hasUnshared = false;
    const there = new Set(storedIds);
    return {
      added: this.purges.filter(({ id }) => !there.has(id)),
      removedIds: stored.map(({ id }) => id).filter((id) => !this.ids.has(id)),
    };
  }

  /** The latest recent one that covers a title. */
  latestFor(title: Named): Purge | undefined {
    this.finder ??= finderOf(this.purges.toSorted((a, b) => a.atMs - b.atMs));
    const [purge] = this.finder(title).sort((a, b) => b.atMs - a.atMs);
    return purge && Date.now() - purge.atMs < PASSED_ON_MS ? purge : undefined;
  }

  async settled(): Promise<void> {
    await this.work;
  }

  /** Resolves once no purge of this title is left to carry out. That may take until the disks have been scanned. */
  async settledFor(title: Named): Promise<void> {
    for (const [matches, done] of this.pending) if (matches(title)) await done;
  }

  private learn(offered: readonly Purge[], purgesAll: boolean): boolean {
    const unknown = offered.filter(({ id }) => !this.ids.has(id));
    if (unknown.length === 0) return false;
    this.enter(unknown);
    // One that is older than all of a full log was carried out before it was dropped.
    const fresh = unknown.filter(({ id }) => this.ids.has(id));
    const matches = purgesAll ? () => true : matcherOf(fresh);
    if (fresh.length > 0) void this.afterOthers(matches, () => this.parts.carryOut(matches));
    return fresh.length > 0;
  }

  /** The log is saved as it is now, after the work, so that a crash repeats a purge rather than forgets one. */
  private afterOthers<T>(matches: (title: Named) => boolean, work: () => Promise<T>): Promise<T> {
    const { purges, parts } = this;
    const done = this.work.then(async () => {
      const result = await work();
      await parts.save(purges);
      return result;
    });
    this.work = done
      .catch((error: unknown) => parts.log.error(`cannot purge: ${messageOf(error)}`))
      .finally(() => this.pending.delete(matches));
    this.pending.set(matches, this.work);
    return done;
  }

  private enter(added: readonly Purge[]): void {
    const all = [...added, ...this.purges].sort((a, b) => b.atMs - a.atMs || (a.id < b.id ? -1 : 1));
    for (const { id } of added) this.ids.add(id);
    for (const { id } of all.splice(PURGES_MAX)) this.ids.delete(id);
    this.purges = all;
    this.finder = undefined;
  }
}

function purgesIn(values: readonly unknown[]): Purge[] {
  return values.flatMap((value) => purgeSchema.safeParse(value).data ?? []);
}
