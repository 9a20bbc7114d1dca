import type { Clock } from '../../base/clock.js';

/** What keeping any piece costs, however small it is. */
const PIECE_BYTES_MIN = 16_384;
/** How long a reader waits for a write to free memory, before what was to be written is given up. */
const WRITE_WAIT_MS = 500;
/** Fetching ahead stops here, and leaves the rest to what is needed at once. */
const AHEAD_SHARE = 7 / 8;
/** A search for spare pieces that has failed is not repeated for this long. */
const SEARCH_PAUSE_MS = 20;
const SHORT_MS = 1000;

/** A segment in memory, whole or still arriving. Bytes that have been put in never change. */
export interface Piece {
  readonly owner: PieceOwner;
  readonly index: number;
  readonly bytes: Uint8Array;
  filledBytes: number;
  filledAtMs: number;
  isBeingWritten: boolean;
}

/** In the order in which they make way: wanted by nobody, by the policy, by a viewer later, and being read or filled. */
export type Worth = 'spare' | 'unwritten' | 'ahead' | 'vital';

export interface PieceOwner {
  worthOf(piece: Piece): Worth;
  drop(piece: Piece): void;
}

/** The memory that holds segments between the origin and the viewers or the disks. */
export class RelayMemory {
  usedBytes = 0;
  /** The titles that are being read. */
  users = 0;
  /** Called when a fetch waits for room, so that writes are not put off. */
  onShort: () => void = () => undefined;
  /** Oldest first. */
  private readonly pieces = new Set<Piece>();
  private readonly waiters = new Set<{ readonly owner: PieceOwner; readonly end: () => void }>();
  private searchesFromMs = -Infinity;
  private shortAtMs = -Infinity;
  /** A reader has waited in vain, and no write has ended since. */
  private isStuck = false;

  constructor(
    readonly totalBytes: number,
    private readonly clock: Clock,
  ) {}

  get isHalfFull(): boolean {
    return this.usedBytes > this.totalBytes / 2;
  }

  /** A fetch has lately found no room. */
  get isShort(): boolean {
    return this.clock.now() - this.shortAtMs < SHORT_MS;
  }

  /** What one title may gather for a fetch, and again for a write, without crowding the others. */
  get portionBytes(): number {
    return this.totalBytes / (2 * Math.max(2, this.users));
  }

  add(piece: Piece): void {
    this.pieces.add(piece);
    this.usedBytes += costOf(piece);
  }

  delete(piece: Piece): void {
    if (this.pieces.delete(piece)) this.usedBytes -= costOf(piece);
  }

  /** Whether a piece that is fetched ahead fits now, if spare ones make way. */
  hasRoomAhead(bytes: number): boolean {
    const limitBytes = AHEAD_SHARE * this.totalBytes - bytes;
    const nowMs = this.clock.now();
    if (this.usedBytes <= limitBytes) return true;
    if (nowMs < this.searchesFromMs) return false;
    if (this.free(limitBytes, 'spare')) return true;
    this.searchesFromMs = nowMs + SEARCH_PAUSE_MS;
    this.noteShort();
    return false;
  }

  /** Makes room for a piece that a reader is about to need. Only vital ones are spared, and admission bounds those. */
  async insist(bytes: number, owner: PieceOwner): Promise<void> {
    const limitBytes = this.totalBytes - bytes;
    const endMs = this.clock.now() + WRITE_WAIT_MS;
    while (!this.free(limitBytes, 'spare') && !this.isStuck) {
      this.noteShort();
      if (this.clock.now() >= endMs) this.isStuck = true;
      else await this.change(owner, endMs - this.clock.now());
    }
    // The newest of what lies ahead is needed last.
    if (!this.free(limitBytes, 'unwritten')) this.free(limitBytes, 'ahead', [...this.pieces].reverse());
  }

  /** Resolves when a write has ended or the owner's readers have moved, and after `waitMs` at the latest. */
  change(owner: PieceOwner, waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const end = () => {
        timer.cancel();
        this.waiters.delete(waiter);
        resolve();
      };
      const waiter = { owner, end };
      const timer = this.clock.after(waitMs, end);
      this.waiters.add(waiter);
    });
  }

  written(): void {
    this.isStuck = false;
    this.searchesFromMs = -Infinity;
    for (const { end } of this.waiters) end();
  }

  wake(owner: PieceOwner): void {
    for (const waiter of this.waiters) if (waiter.owner === owner) waiter.end();
  }

  private noteShort(): void {
    const wasShort = this.isShort;
    this.shortAtMs = this.clock.now();
    if (!wasShort) this.onShort();
  }

  private free(limitBytes: number, worth: Worth, pieces: Iterable<Piece> = this.pieces): boolean {
    for (const piece of pieces) {
      if (this.usedBytes <= limitBytes) break;
      if (!piece.isBeingWritten && piece.owner.worthOf(piece) === worth) piece.owner.drop(piece);
    }
    return this.usedBytes <= limitBytes;
  }
}

function costOf({ bytes }: Piece): number {
  return Math.max(PIECE_BYTES_MIN, bytes.length);
}
