import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { NoSpaceError } from '../store/array/errors.js';
import type { CacheBooks } from './books.js';
import type { Entry } from './entry.js';
import type { Grounds } from './grounds.js';
import type { Piece, RelayMemory } from './relay-memory.js';
import type { Relay } from './relay.js';
import type { Tidying } from './relays.js';

/** Each write costs a few seeks, so segments wait for company: this much of it, for this long at most. */
const BATCH_BYTES = 8 << 20;
const BATCH_WAIT_MS = 2000;
const WARN_EVERY_MS = 60_000;

export interface DepotParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly memory: RelayMemory;
  readonly grounds: Grounds;
  readonly books: () => CacheBooks;
  readonly relays: () => Iterable<Relay>;
  /** The entry has lost segments, or is no longer in use. */
  readonly shrunk: (entry: Entry) => void;
}

/**
 * Makes the disks follow the policy. It also stages segments that the policy does not keep, when memory is short: those
 * that were fetched ahead, and those that a later viewer may share. They go when their title's last viewer does.
 */
export class Depot implements Tidying {
  private readonly due = new Set<Relay>();
  private readonly writing = new Map<Relay, Promise<void>>();
  private readonly drops = new Set<Promise<void>>();
  private writingBytes = 0;
  private timer: Timer | undefined;
  private timerAtMs = Infinity;
  private warnedAtMs = -Infinity;

  constructor(private readonly parts: DepotParts) {}

  get stagedBytes(): number {
    let bytes = 0;
    for (const { entry } of this.parts.relays()) {
      for (const [from, to] of stagedRuns(entry)) bytes += entry.title.bytesIn(from, to);
    }
    return bytes;
  }

  /** The relay may have something to write. */
  consider(relay: Relay): void {
    this.due.add(relay);
    this.pumpIn(0);
  }

  considerAll(): void {
    for (const relay of this.parts.relays()) if (relay.arrived.size > 0) this.consider(relay);
  }

  /** Takes segments off the disks. */
  drop(entry: Entry, from: number, to: number): void {
    const { file } = entry;
    if (!file || file.stored.countIn(from, to) === 0) return;
    this.track(file.drop(from, to));
  }

  removeFile(entry: Entry): void {
    if (entry.file) this.track(entry.file.remove());
    entry.file = undefined;
  }

  trim(relay: Relay, to: number): void {
    const { entry } = relay;
    for (const piece of [...relay.pieces.values()]) {
      const isPending = entry.held.has(piece.index) && !entry.stored.has(piece.index);
      if (piece.index < to && !isPending && !piece.isBeingWritten) relay.drop(piece);
    }
    for (const [from, end] of stagedRuns(entry)) if (from < to) this.drop(entry, from, Math.min(to, end));
    this.consider(relay);
  }

  close(relay: Relay): boolean {
    if (this.writing.has(relay)) return false;
    for (const piece of [...relay.pieces.values()]) relay.drop(piece);
    this.due.delete(relay);
    this.parts.shrunk(relay.entry);
    return true;
  }

  /** Resolves when the drops and removals that are under way have ended. */
  async settled(): Promise<void> {
    await Promise.all(this.drops);
  }

  /** Writes what the policy keeps of a title, for as long as there is any and the disks have room. */
  async flush(relay: Relay): Promise<void> {
    for (;;) {
      const isBlocked = this.writeNext(relay, true) === 'later';
      const others = [...this.drops, ...this.writing.values()];
      const next = isBlocked && others.length > 0 ? Promise.all(others) : this.writing.get(relay);
      if (!next) return;
      await next;
    }
  }

  stop(): void {
    this.timer?.cancel();
    this.timerAtMs = -Infinity;
  }

  /** A write counts twice once the store has begun it, which only makes the next one wait. */
  private get takenBytes(): number {
    return this.parts.grounds.usedBytes + this.writingBytes;
  }

  private pumpIn(delayMs: number): void {
    const { clock, memory } = this.parts;
    if (clock.now() + delayMs >= this.timerAtMs) return;
    this.timer?.cancel();
    this.timerAtMs = clock.now() + delayMs;
    this.timer = clock.after(delayMs, () => {
      this.timerAtMs = Infinity;
      for (const relay of [...this.due]) {
        if (this.writeNext(relay, memory.isTight || relay.demands.size === 0) !== 'later') this.due.delete(relay);
      }
      if (this.due.size > 0) this.pumpIn(BATCH_WAIT_MS / 4);
    });
  }

  private writeNext(relay: Relay, hurries: boolean): 'later' | undefined {
    const { clock, memory, grounds } = this.parts;
    const { entry } = relay;
    if (this.writing.has(relay) || entry.isRetired) return undefined;
    const unstored = [...relay.pieces.values()]
      .filter(({ index }) => relay.arrived.has(index) && !entry.stored.has(index))
      .sort((a, b) => a.index - b.index);
    let batch = firstBatch(unstored.filter(({ index }) => entry.held.has(index)));
    if (batch.length > 0) {
      const isRipe = clock.now() - batch[0]!.filledAtMs >= BATCH_WAIT_MS || bytesOf(batch) >= BATCH_BYTES;
      if (!hurries && !isRipe && entry.stored.size + batch.length < entry.title.segments) return 'later';
      if (!this.findRoom(bytesOf(batch), () => this.takenBytes)) return 'later';
    } else if (memory.isTight && relay.demands.size > 0 && grounds.stages) {
      const ahead = unstored.filter(({ index }) => relay.isAhead(index) && !isNear(relay, index));
      const passed = unstored.filter(({ index }) => !relay.isAhead(index));
      batch = firstBatch(ahead.length > 0 ? ahead : passed);
      const taken = () =>
        Math.max(this.takenBytes, this.parts.books().space.usedBytes + this.stagedBytes + this.writingBytes);
      if (batch.length === 0 || !this.findRoom(bytesOf(batch), taken, ahead.length > 0)) return undefined;
    }
    if (batch.length > 0) this.write(relay, batch);
    return undefined;
  }

  /** Staged segments that no viewer is waiting for make way, if `displaces`. Their space is free a little later. */
  private findRoom(bytes: number, takenBytes: () => number, displaces = true): boolean {
    let lackingBytes = takenBytes() + bytes - this.parts.grounds.capacityBytes;
    if (lackingBytes <= 0) return true;
    if (!displaces || this.drops.size > 0 || lackingBytes <= this.writingBytes) return false;
    for (const { entry, demands } of this.parts.relays()) {
      const leastAt = Math.min(...[...demands].map(({ at }) => at));
      for (const [from, end] of stagedRuns(entry)) {
        const to = Math.min(end, leastAt, from + Math.ceil(lackingBytes / entry.title.segmentBytes));
        if (to <= from) continue;
        this.drop(entry, from, to);
        lackingBytes -= entry.title.bytesIn(from, to);
      }
    }
    return false;
  }

  private write(relay: Relay, batch: readonly Piece[]): void {
    const { memory, grounds } = this.parts;
    const { entry } = relay;
    const first = batch[0]!.index;
    const file = grounds.fileOf(entry);
    for (const piece of batch) piece.isBeingWritten = true;
    this.writingBytes += bytesOf(batch);
    const written = file?.write(
      first,
      batch.map(({ bytes }) => bytes),
    );
    const ended = (written ?? Promise.reject(new NoSpaceError('no managed disk is online')))
      .then(
        () => memory.written(),
        async (error: unknown) => {
          if (error instanceof NoSpaceError && (await grounds.clearReplicas(entry, bytesOf(batch)))) return;
          this.writeFailed(relay, batch, error);
        },
      )
      .finally(() => {
        for (const piece of batch) piece.isBeingWritten = false;
        this.writing.delete(relay);
        this.writingBytes -= bytesOf(batch);
        // The policy may have changed its mind meanwhile.
        if (relay.demands.size === 0) for (const run of stagedRuns(entry)) this.drop(entry, ...run);
        this.consider(relay);
      });
    this.writing.set(relay, ended);
  }

  private writeFailed(relay: Relay, batch: readonly Piece[], error: unknown): void {
    const { clock, log, grounds } = this.parts;
    const { entry } = relay;
    if (entry.isRetired) return;
    const books = this.parts.books();
    books.lose(entry.title, batch[0]!.index, batch.at(-1)!.index + 1);
    grounds.pauseStaging();
    // The policy does not know which disk is full, so this frees that one only by and by.
    if (error instanceof NoSpaceError) books.policy.makeRoom(books.space.freeBytes + bytesOf(batch), Date.now());
    if (clock.now() - this.warnedAtMs < WARN_EVERY_MS) return;
    this.warnedAtMs = clock.now();
    log.warn(`cannot cache ${entry.notes.path}: ${messageOf(error)}`);
  }

  private track(drop: Promise<void>): void {
    this.drops.add(drop);
    void drop.then(() => {
      this.drops.delete(drop);
      if (this.parts.memory.isTight) this.considerAll();
      else this.pumpIn(0);
    });
  }
}

function stagedRuns({ stored, held }: Entry): [number, number][] {
  const runs: [number, number][] = [];
  for (const [from, to] of stored.list()) {
    for (let at = held.gapFrom(from); at < to; at = held.gapFrom(runs.at(-1)![1])) {
      runs.push([at, Math.min(to, held.nextFrom(at))]);
    }
  }
  return runs;
}

function isNear({ demands }: Relay, index: number): boolean {
  return [...demands].some(({ at, nearTo }) => at <= index && index < nearTo);
}

/** The first pieces that follow one another. */
function firstBatch(pieces: readonly Piece[]): Piece[] {
  const end = pieces.findIndex(
    ({ index, bytes }, at) => at > 0 && (index !== pieces[0]!.index + at || at * bytes.length >= BATCH_BYTES),
  );
  return pieces.slice(0, end < 0 ? undefined : end);
}

function bytesOf(batch: readonly Piece[]): number {
  return batch.reduce((sum, { bytes }) => sum + bytes.length, 0);
}
