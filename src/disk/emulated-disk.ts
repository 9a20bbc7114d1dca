import { createHash } from 'node:crypto';
import type { Clock, Timer } from '../base/clock.js';
import type { Random } from '../base/random.js';
import { codedError } from './command.js';
import type { Disk, DiskFile, OpenOptions, PathInfo, ReadCommand } from './disk.js';
import { MemoryDisk } from './memory-disk.js';
import { type DiskModel, transferMs } from './model.js';
import { type Arm, type ModelName, NAMED_ARMS, NAMED_MODELS, positioningMs } from './named-models.js';
import type { CachedFile } from './page-cache.js';
import { costOf, type StorageArgument, type StorageCalls, type StorageResult } from './storage.js';

export interface EmulatedDiskOptions {
  readonly model: ModelName | DiskModel;
  readonly backing: Disk;
  readonly clock: Clock;
  readonly random: Random;
  /** The distance of a full stroke. By default a MemoryDisk's files fill the platter, and others lie about on 4 TB. */
  readonly spanBytes?: number;
}

const SPAN_BYTES_DEFAULT = 4e12;
/** A command that comes this soon after a completion was waiting for it. */
const FOLLOW_UP_MS = 1;
/** The most lateness that is made up for. After a longer pause the disk has idled, as a real one would have. */
const CATCH_UP_MS_MAX = 50;
/** Sums of virtual times round by less than this. */
const ROUNDING_MS = 1e-6;

/** A backing disk's file, placed on the platter by a hash of its path: the same place whenever it is opened. */
class PlacedFile implements CachedFile {
  readonly realPath: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  private readonly position: number;

  constructor(
    readonly backing: DiskFile,
    spanBytes: number,
  ) {
    this.realPath = backing.realPath;
    this.sizeBytes = backing.sizeBytes;
    this.modifiedMs = backing.modifiedMs;
    const share = createHash('sha256').update(backing.realPath).digest().readUIntBE(0, 6) / 2 ** 48;
    this.position = Math.floor(share * Math.max(0, spanBytes - backing.sizeBytes));
  }

  get direct(): boolean {
    return this.backing.direct;
  }

  get checked(): boolean | undefined {
    return this.backing.checked;
  }

  positionOf(offset: number): number {
    return this.position + offset;
  }

  /** A read takes the model's time whether or not its bytes are cached. */
  uncache(): Promise<boolean> {
    return Promise.resolve(true);
  }
}

interface Pending {
  /** Undefined for a storage call. */
  readonly command: ReadCommand | undefined;
  readonly done: (error?: Error) => void;
  readonly serviceMs: number;
  readonly dueMs: number;
  /** Whether the backing disk is still writing to the pages. */
  filling: boolean;
  error: Error | undefined;
}

/** Another disk's bytes with a model's timing, in real or virtual time. Commands are served in the order given. */
export class EmulatedDisk implements Disk {
  /** Multiplies the time of every command given from now on. */
  slowdown = 1;
  /** The service time of all completed commands. */
  busyMs = 0;

  private readonly model: DiskModel;
  private readonly arm: Arm | undefined;
  private readonly backing: Disk;
  private readonly inMemory: MemoryDisk | undefined;
  private readonly clock: Clock;
  private readonly random: Random;
  private readonly spanBytes: number | undefined;

  private readonly queue: Pending[] = [];
  private timer: Timer | undefined;
  private stopped = false;
  private sweepBegins = false;
  private headPath: string | undefined;
  private headPosition = 0;
  private freeAtMs = -Infinity;
  private lastDoneAtMs = -Infinity;
  private lastLateMs = 0;

  constructor({ model, backing, clock, random, spanBytes }: EmulatedDiskOptions) {
    this.model = typeof model === 'string' ? NAMED_MODELS[model] : model;
    this.arm = typeof model === 'string' ? NAMED_ARMS[model] : undefined;
    this.backing = backing;
    this.inMemory = backing instanceof MemoryDisk ? backing : undefined;
    this.clock = clock;
    this.random = random;
    this.spanBytes = spanBytes;
  }

  get alignBytes(): number {
    return this.backing.alignBytes;
  }

  async open(path: string, options?: OpenOptions): Promise<DiskFile> {
    const file = await this.backing.open(path, options);
    return this.inMemory ? file : new PlacedFile(file, this.platterBytes);
  }

  close(file: DiskFile): Promise<void> {
    return this.backing.close(backingOf(file));
  }

  beginSweep(): void {
    this.sweepBegins = true;
  }

  read(command: ReadCommand, done: (error?: Error) => void): void {
    if (this.stopped) {
      this.clock.after(0, () => done(codedError('ECANCELED', 'the disk has stopped')));
      return;
    }
    const nowMs = this.clock.now();
    // A command that waited for a late timer is dated from when that timer was due, or lateness would add up.
    const arrivedMs = nowMs - this.lastDoneAtMs <= FOLLOW_UP_MS ? nowMs - this.lastLateMs : nowMs;
    const serviceMs = this.slowdown * (this.moveHead(command) + transferMs(this.model, command.length));
    const dueMs = (this.freeAtMs = Math.max(this.freeAtMs, arrivedMs) + serviceMs);
    const pending: Pending = { command, done, serviceMs, dueMs, filling: !this.inMemory, error: undefined };
    this.queue.push(pending);
    if (pending.filling) {
      this.backing.read({ ...command, file: backingOf(command.file) }, (error) => {
        pending.filling = false;
        pending.error = error;
        this.awaitNext();
      });
    }
    this.awaitNext();
  }

  list(folder: string): Promise<string[]> {
    return this.backing.list(folder);
  }

  inspect(paths: readonly string[]): Promise<(PathInfo | undefined)[]> {
    return this.backing.inspect(paths);
  }

  async store<Name extends keyof StorageCalls>(
    name: Name,
    argument: StorageArgument<Name>,
  ): Promise<StorageResult<Name>> {
    if (this.stopped) throw codedError('ECANCELED', 'the disk has stopped');
    if (!this.backing.store) throw codedError('EROFS', 'the disk cannot be written to');
    const result = this.backing.store(name, argument);
    const { positionings, bytes } = costOf(name, argument);
    if (positionings === 0) return result;
    this.headPath = undefined;
    const serviceMs = this.slowdown * (positionings * this.model.positionMs + transferMs(this.model, bytes));
    const dueMs = (this.freeAtMs = Math.max(this.freeAtMs, this.clock.now()) + serviceMs);
    await new Promise((done) => {
      const pending: Pending = { command: undefined, done, serviceMs, dueMs, filling: true, error: undefined };
      const filled = () => {
        pending.filling = false;
        this.awaitNext();
      };
      this.queue.push(pending);
      result.then(filled, filled);
    });
    return result;
  }

  /** Stops the backing disk too. Commands in flight complete without waiting out their time. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.backing.stop();
    this.timer?.cancel();
    this.timer = undefined;
    while (this.queue[0]?.filling === false) this.complete(this.queue.shift()!);
  }

  private get platterBytes(): number {
    return this.spanBytes ?? Math.max(1, this.inMemory?.endBytes ?? SPAN_BYTES_DEFAULT);
  }

  /** Returns the time until the command's first byte is under the head. */
  private moveHead({ file, offset, length }: ReadCommand): number {
    const { arm, model, sweepBegins } = this;
    const position = file.positionOf(offset);
    const distance = Math.abs(position - this.headPosition);
    const continues = distance === 0 && file.realPath === this.headPath;
    this.sweepBegins = false;
    this.headPath = file.realPath;
    this.headPosition = position + length;
    if (arm) return continues ? 0 : positioningMs(arm, distance / this.platterBytes, this.random());
    if (sweepBegins) return model.sweepMs + model.positionMs;
    return continues ? 0 : model.positionMs;
  }

  private awaitNext(): void {
    const next = this.queue[0];
    if (this.timer || !next || next.filling) return;
    this.timer = this.clock.after(next.dueMs - this.clock.now(), this.onTimer);
  }

  private readonly onTimer = (): void => {
    this.timer = undefined;
    const nowMs = this.clock.now();
    const lateMs = nowMs - this.queue[0]!.dueMs;
    if (lateMs > -ROUNDING_MS) {
      this.lastDoneAtMs = nowMs;
      this.lastLateMs = Math.min(CATCH_UP_MS_MAX, Math.max(0, lateMs));
      this.complete(this.queue.shift()!);
    }
    this.awaitNext();
  };

  private complete({ command, done, serviceMs, error }: Pending): void {
    this.busyMs += serviceMs;
    done(this.inMemory && command ? this.inMemory.readNow(command) : error);
  }
}

function backingOf(file: DiskFile): DiskFile {
  return file instanceof PlacedFile ? file.backing : file;
}
