import type { Timer } from '../../base/clock.js';
import type { Piece, RelayMemory } from '../fetching/relay-memory.js';
import type { Relay } from '../fetching/relay.js';
import type { Tidying } from '../fetching/relays.js';
import type { Entry } from '../titles/entry.js';
import { stagedRuns, Staging, toStage } from './staging.js';
import { bytesOf, Writer, type WriterParts } from './writer.js';

/** Each write costs a few seeks, so segments wait for company: this much of it, for this long at most. */
const BATCH_BYTES = 8 << 20;
const BATCH_WAIT_MS = 5000;
const RETRY_MS = 500;

export interface DepotParts extends WriterParts {
  readonly memory: RelayMemory;
  /** The entry has lost segments, or is no longer in use. */
  readonly shrunk: (entry: Entry) => void;
}

/** Makes the disks follow the policy, and stages what the policy does not keep once memory is half full. */
export class Depot implements Tidying {
  readonly staging: Staging;
  private readonly writer: Writer;
  private readonly due = new Set<Relay>();
  /** They have something to write that must wait. The one that has waited longest comes first. */
  private readonly waiting = new Set<Relay>();
  private soon: Timer | undefined;
  private later: Timer | undefined;
  private isStopped = false;

  constructor(private readonly parts: DepotParts) {
    this.staging = new Staging(parts.clock);
    this.writer = new Writer(parts, () => this.reconsider());
  }

  /** The relay may have something to write. */
  consider(relay: Relay): void {
    if (this.isStopped) return;
    this.due.add(relay);
    this.soon ??= this.parts.clock.after(0, () => this.pump());
  }

  reconsider(): void {
    for (const relay of this.waiting) this.consider(relay);
  }

  /** Takes segments off the disks, and out of any write that is under way. */
  drop(entry: Entry, from: number, to: number): void {
    if (entry.stored.countIn(from, to) > 0 || this.writer.writes.has(entry)) this.writer.drop(entry, from, to);
  }

  removeFile(entry: Entry): void {
    this.writer.removeFile(entry);
  }

  trim(relay: Relay, to: number): void {
    const { entry, stock } = relay;
    for (const piece of stock.pieces.values()) {
      const isPending = entry.held.has(piece.index) && !entry.stored.has(piece.index);
      if (piece.index < to && !isPending && !piece.isBeingWritten) stock.drop(piece);
    }
    for (const [from, end] of stagedRuns(entry)) if (from < to) this.drop(entry, from, Math.min(to, end));
    this.consider(relay);
  }

  close(relay: Relay): boolean {
    const { entry, stock } = relay;
    if (this.writer.writes.has(entry)) return false;
    for (const piece of stock.pieces.values()) stock.drop(piece);
    // The policy also keeps what a viewer had from a replica, or from a file that has since been lost.
    for (const [from, to] of entry.held.list()) {
      for (const gap of stock.gapsIn(from, to, true)) this.parts.books().lose(entry.title, ...gap);
    }
    for (const relays of [this.due, this.waiting, this.staging]) relays.delete(relay);
    this.parts.shrunk(entry);
    return true;
  }

  /** Resolves when the drops and removals that are under way have ended. */
  async settled(): Promise<void> {
    await Promise.all(this.writer.drops);
  }

  /** Writes what the policy keeps of a title, for as long as there is any and the disks have room. */
  async flush(relay: Relay): Promise<void> {
    const { writes, drops } = this.writer;
    while (!this.isStopped) {
      const isBlocked = this.writeNext(relay, true) === 'later';
      const others = [...drops, ...writes.values()];
      const next = isBlocked && others.length > 0 ? Promise.race(others) : writes.get(relay.entry);
      if (!next) return;
      await next;
    }
  }

  stop(): void {
    this.isStopped = true;
    this.soon?.cancel();
    this.later?.cancel();
  }

  private pump(): void {
    const { clock, memory } = this.parts;
    for (const relay of this.due) {
      this.due.delete(relay);
      if (this.writeNext(relay, memory.isShort || relay.demands.size === 0) === 'later') this.waiting.add(relay);
      else this.waiting.delete(relay);
    }
    this.soon = undefined;
    if (this.waiting.size === 0) return;
    this.later ??= clock.after(RETRY_MS, () => {
      this.later = undefined;
      this.reconsider();
    });
  }

  private writeNext(relay: Relay, hurries: boolean): 'later' | undefined {
    const { clock, memory, grounds } = this.parts;
    const { writer, staging } = this;
    const { entry, stock } = relay;
    if (writer.writes.has(entry) || entry.isRetired) return undefined;
    if (stock.arrived.size > 0 && !writer.hasRoomFor(0)) return 'later';
    const unstored = [...stock.pieces.values()]
      .filter(({ index }) => stock.arrived.has(index) && !entry.stored.has(index))
      .sort((a, b) => a.index - b.index);
    const fullBytes = Math.min(BATCH_BYTES, memory.portionBytes);
    const kept = firstBatch(unstored.filter(({ index }) => entry.held.has(index)));
    if (kept.length > 0) {
      const isLast = entry.stored.size + kept.length === entry.title.segments;
      const isRipe = isLast || bytesOf(kept) >= fullBytes || clock.now() - kept[0]!.filledAtMs >= BATCH_WAIT_MS;
      return (hurries || isRipe) && this.findRoom(kept, grounds.usedBytes, true) ? this.write(relay, kept) : 'later';
    }
    const mayStage = grounds.bounds.stagingShare > 0 && grounds.capacityBytes > 0 && relay.demands.size > 0;
    if (!mayStage || !memory.isHalfFull) return undefined;
    const { pieces, areAhead } = toStage(relay, unstored);
    const batch = firstBatch(pieces);
    const otherwise = areAhead ? 'later' : undefined;
    if (staging.isPaused || (bytesOf(batch) < fullBytes && !(areAhead && hurries))) return otherwise;
    const takenBytes = Math.max(grounds.usedBytes, this.parts.books().space.usedBytes + staging.bytes);
    // Staging ahead goes on in small steps when little room is left, since play depends on it.
    const fitting = Math.floor((grounds.capacityBytes - takenBytes - writer.bytes) / entry.title.segmentBytes);
    if (areAhead && fitting > 0) batch.splice(fitting);
    if (!this.findRoom(batch, takenBytes, areAhead)) return otherwise;
    staging.add(relay);
    return this.write(relay, batch);
  }

  /**
   * Staged segments that every viewer has passed make way, if `displaces`. Their space is free a little later. A write
   * counts twice once the store has begun it, which only makes the next one wait.
   */
  private findRoom(batch: readonly Piece[], takenBytes: number, displaces: boolean): boolean {
    const { writer } = this;
    const lackingBytes = takenBytes + writer.bytes + bytesOf(batch) - this.parts.grounds.capacityBytes;
    if (lackingBytes <= 0) return writer.hasRoomFor(bytesOf(batch));
    if (!displaces || writer.drops.size > 0 || lackingBytes <= writer.bytes) return false;
    for (const [entry, run] of this.staging.passed(lackingBytes)) this.drop(entry, ...run);
    return false;
  }

  private write(relay: Relay, batch: readonly Piece[]): undefined {
    const { entry } = relay;
    void this.writer.write(entry, batch).then((isWritten) => {
      for (const piece of batch) if (relay.stock.pieces.get(piece.index) !== piece) this.parts.memory.delete(piece);
      if (isWritten) this.parts.memory.written();
      else this.staging.pause();
      if (relay.demands.size === 0) for (const run of stagedRuns(entry)) this.drop(entry, ...run);
      this.reconsider();
      this.consider(relay);
    });
  }
}

/** The first pieces that follow one another. */
function firstBatch(pieces: readonly Piece[]): Piece[] {
  const end = pieces.findIndex(
    ({ index, bytes }, at) => at > 0 && (index !== pieces[0]!.index + at || at * bytes.length >= BATCH_BYTES),
  );
  return pieces.slice(0, end < 0 ? undefined : end);
}
