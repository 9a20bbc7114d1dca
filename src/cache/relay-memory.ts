import type { Clock } from '../base/clock.js';

/** What keeping any piece costs, however small it is. */
const PIECE_BYTES_MIN = 16_384;
/** How long a reader waits for a write to free memory, before what was to be written is given up. */
const WRITE_WAIT_MS = 500;

/** A segment in memory, whole or still arriving. Bytes that have been put in never change. */
export interface Piece {
  readonly owner: PieceOwner;
  readonly index: number;
  readonly bytes: Uint8Array;
  filledBytes: number;
  filledAtMs: number;
  isBeingWritten: boolean;
}

/** `spare` costs nothing that was promised. `useful` would have to be fetched again. `vital` is being read or filled. */
export type Worth = 'spare' | 'useful' | 'vital';

export interface PieceOwner {
  worthOf(piece: Piece): Worth;
  drop(piece: Piece): void;
}

/** The memory that holds segments between the origin and the viewers or the disks. The oldest make way first. */
export class RelayMemory {
  usedBytes = 0;
  /** Called when it is short, so that writes are not put off. */
  onShort: () => void = () => undefined;
  private readonly pieces = new Set<Piece>();
  private waiting = new Set<() => void>();
  /** A reader has waited in vain, and no write has ended since. */
  private isStuck = false;

  constructor(
    readonly totalBytes: number,
    private readonly clock: Clock,
  ) {}

  get isTight(): boolean {
    return this.usedBytes > this.totalBytes / 2;
  }

  add(piece: Piece): void {
    this.pieces.add(piece);
    this.usedBytes += costOf(piece);
  }

  delete(piece: Piece): void {
    if (this.pieces.delete(piece)) this.usedBytes -= costOf(piece);
    this.wake();
  }

  /** Whether a piece fits now, if spare ones make way. */
  hasRoomFor(bytes: number): boolean {
    return this.free(bytes, 'spare');
  }

  /**
   * For a piece that a reader is about to need, and that does not fit. When this resolves it may be added even if only
   * vital pieces are left: admission bounds those.
   */
  async insist(bytes: number): Promise<void> {
    const endMs = this.clock.now() + WRITE_WAIT_MS;
    while (!this.isStuck && !this.hasRoomFor(bytes)) {
      if (this.clock.now() >= endMs) this.isStuck = true;
      else await this.change(endMs - this.clock.now());
    }
    if (!this.hasRoomFor(bytes)) this.free(bytes, 'useful');
  }

  /** Resolves when there may be more room, and after `waitMs` at the latest. */
  change(waitMs: number): Promise<void> {
    this.onShort();
    return new Promise((resolve) => {
      const end = () => {
        timer.cancel();
        this.waiting.delete(end);
        resolve();
      };
      const timer = this.clock.after(waitMs, end);
      this.waiting.add(end);
    });
  }

  written(): void {
    this.isStuck = false;
    this.wake();
  }

  wake(): void {
    for (const end of [...this.waiting]) end();
  }

  private free(bytes: number, worth: Worth): boolean {
    for (const piece of this.pieces) {
      if (this.usedBytes + bytes <= this.totalBytes) break;
      if (!piece.isBeingWritten && piece.owner.worthOf(piece) === worth) piece.owner.drop(piece);
    }
    return this.usedBytes + bytes <= this.totalBytes;
  }
}

function costOf({ bytes }: Piece): number {
  return Math.max(PIECE_BYTES_MIN, bytes.length);
}
