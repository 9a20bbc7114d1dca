/** What the state folder remembers of the array. All of it can be lost, and a file that is not intact is ignored. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fs from 'fs-extra';
import type { Clock, Timer } from '../../base/clock.js';
import { writeDurably } from '../../base/durable-file.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type Manifest, sha256 } from './format.js';
import type { Fault, Inventory } from './inventory.js';
import { batchesOf } from './waiting.js';

export interface DiskRecord {
  /** Where it was last seen, if it ever was. */
  path?: string;
  /** Why it was taken out, if it was. */
  failure?: string;
  /** It held nothing when it was last in service, so nothing can come back with it. */
  vacant: boolean;
  /** By the stripe's name. */
  faults: Record<string, Fault>;
  /** The ids of cached files that were removed while their stripes could not be deleted from it. */
  discarded?: string[] | 'all';
}

const RECORDS = 'disks';
const HASH_LENGTH = 64;
const LINES_PER_TURN = 500;
const CACHE_DELAY_MS = 1000;
/** A large cache is rewritten less often, so that its cost stays in proportion. */
const CACHE_DELAY_MS_PER_COPY = 2;

export class ArrayState {
  readonly records = new Map<string, DiskRecord>();
  private readonly folder: string;
  private readonly staleCaches = new Set<string>();
  private recordsStale = false;
  private timer: Timer | undefined;
  private saving = Promise.resolve();
  private open = false;
  private warned = false;

  constructor(
    stateFolder: string,
    private readonly inventory: Inventory,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.folder = join(stateFolder, 'array');
  }

  /** Resolves when the records are written as they are now. */
  get saved(): Promise<void> {
    return this.saving;
  }

  async load(): Promise<void> {
    for (const [id, record] of await this.read<[string, DiskRecord]>(RECORDS)) this.records.set(id, record);
  }

  manifestsOf(diskId: string): Promise<Manifest[]> {
    return this.read<Manifest>(`manifests-${diskId}`);
  }

  /** Nothing is written before this, so that a daemon that fails to start disturbs no other. */
  async beginSaving(): Promise<void> {
    this.open = true;
    const names = await fs.readdir(this.folder).catch(() => []);
    await Promise.allSettled(
      names.filter((name) => name.endsWith('.tmp')).map((name) => fs.remove(join(this.folder, name))),
    );
    this.recordsChanged();
    this.saveCachesSoon();
  }

  recordsChanged(): void {
    if (this.recordsStale || !this.open) return;
    this.recordsStale = true;
    this.save(RECORDS, () => {
      this.recordsStale = false;
      return [...this.records];
    });
  }

  stripesChanged(diskId: string): void {
    this.staleCaches.add(diskId);
    this.saveCachesSoon();
  }

  /** The cache matches the disk, as it does after an ordinary restart. */
  stripesUnchanged(diskId: string): void {
    this.staleCaches.delete(diskId);
  }

  flush(): Promise<void> {
    this.timer?.cancel();
    this.timer = undefined;
    if (!this.open) return this.saving;
    for (const diskId of this.staleCaches) {
      this.save(`manifests-${diskId}`, () => [...this.inventory.stripesOn(diskId)].map(({ manifest }) => manifest));
    }
    this.staleCaches.clear();
    return this.saving;
  }

  stop(): Promise<void> {
    const saved = this.flush();
    this.open = false;
    return saved;
  }

  private saveCachesSoon(): void {
    if (!this.open || this.staleCaches.size === 0) return;
    const delayMs = CACHE_DELAY_MS + CACHE_DELAY_MS_PER_COPY * this.inventory.copies.size;
    this.timer ??= this.clock.after(delayMs, () => void this.flush());
  }

  /** A file is one JSON value a line, and last the SHA-256 of those lines. */
  private save(name: string, values: () => unknown[]): void {
    this.saving = this.saving.then(async () => {
      const hash = createHash('sha256');
      const parts: Buffer[] = [];
      for (const batch of batchesOf(values(), LINES_PER_TURN)) {
        parts.push(Buffer.from(batch.map((value) => `${JSON.stringify(value)}\n`).join('')));
        hash.update(parts.at(-1)!);
        await nextTurn();
      }
      try {
        await writeDurably(join(this.folder, name), Buffer.concat([...parts, Buffer.from(hash.digest('hex'))]));
        this.warned = false;
      } catch (error) {
        if (!this.warned)
          this.log.warn(`cannot write to ${this.folder}, so a restart may forget faults: ${messageOf(error)}`);
        this.warned = true;
      }
    });
  }

  private async read<T>(name: string): Promise<T[]> {
    const bytes = await fs.readFile(join(this.folder, name)).catch(() => Buffer.alloc(0));
    const body = bytes.subarray(0, -HASH_LENGTH);
    if (sha256(body) !== bytes.subarray(-HASH_LENGTH).toString()) return [];
    const values: T[] = [];
    for (const lines of batchesOf(body.toString().split('\n').slice(0, -1), LINES_PER_TURN)) {
      values.push(...lines.map((line) => JSON.parse(line) as T));
      await nextTurn();
    }
    return values;
  }
}
