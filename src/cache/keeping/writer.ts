import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { NoSpaceError } from '../../store/array/errors.js';
import type { CacheBooks } from '../books.js';
import type { Piece } from '../fetching/relay-memory.js';
import type { Entry } from '../titles/entry.js';
import type { Grounds } from './grounds.js';

/** More at once would only wait at the disks, where they cannot grow into longer writes. */
const WRITES_PER_DISK_MAX = 4;
const WARN_EVERY_MS = 60_000;

export interface WriterParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly grounds: Grounds;
  readonly books: () => CacheBooks;
  /** The memory that writes may tie up: what admission has not promised to viewers. */
  readonly writeBytesMax: () => number;
}

/** The writes and drops that are under way. A title has one write at a time. */
export class Writer {
  readonly writes = new Map<Entry, Promise<unknown>>();
  readonly drops = new Set<Promise<void>>();
  bytes = 0;
  private warnedAtMs = -Infinity;

  constructor(
    private readonly parts: WriterParts,
    private readonly onDropped: () => void,
  ) {}

  hasRoomFor(bytes: number): boolean {
    const { grounds, writeBytesMax } = this.parts;
    const { size } = this.writes;
    return size === 0 || (size < WRITES_PER_DISK_MAX * grounds.diskCount && this.bytes + bytes <= writeBytesMax());
  }

  /** Writes pieces that follow one another. If that fails, they are taken off the books and it resolves with false. */
  write(entry: Entry, batch: readonly Piece[]): Promise<boolean> {
    const bytes = bytesOf(batch);
    for (const piece of batch) piece.isBeingWritten = true;
    this.bytes += bytes;
    const ended = this.attempt(entry, batch).finally(() => {
      for (const piece of batch) piece.isBeingWritten = false;
      this.writes.delete(entry);
      this.bytes -= bytes;
    });
    this.writes.set(entry, ended);
    return ended;
  }

  drop({ file }: Entry, from: number, to: number): void {
    if (file) this.track(file.drop(from, to));
  }

  removeFile(entry: Entry): void {
    if (entry.file) this.track(entry.file.remove());
    entry.file = undefined;
  }

  private async attempt(entry: Entry, batch: readonly Piece[]): Promise<boolean> {
    const { grounds } = this.parts;
    try {
      const file = grounds.fileOf(entry);
      if (!file) throw new NoSpaceError('no managed disk is online');
      const segments = batch.map(({ bytes }) => bytes);
      await file.write(batch[0]!.index, segments);
      return true;
    } catch (error) {
      if (error instanceof NoSpaceError && (await grounds.clearReplicas(entry, bytesOf(batch)))) return true;
      if (!entry.isRetired) this.giveUp(entry, batch, error);
      return false;
    }
  }

  private giveUp(entry: Entry, batch: readonly Piece[], error: unknown): void {
    const { clock, log } = this.parts;
    const books = this.parts.books();
    books.lose(entry.title, batch[0]!.index, batch.at(-1)!.index + 1);
    // The policy does not know which disk is full, so this frees that one only by and by.
    if (error instanceof NoSpaceError) books.policy.makeRoom(books.space.freeBytes + bytesOf(batch), Date.now());
    if (clock.now() - this.warnedAtMs < WARN_EVERY_MS) return;
    this.warnedAtMs = clock.now();
    log.warn(`cannot cache ${entry.notes.path}: ${messageOf(error)}`);
  }

  private track(drop: Promise<void>): void {
    const ended = drop.then(() => {
      this.drops.delete(ended);
      this.onDropped();
    });
    this.drops.add(ended);
  }
}

export function bytesOf(batch: readonly Piece[]): number {
  return batch.reduce((sum, { bytes }) => sum + bytes.length, 0);
}
