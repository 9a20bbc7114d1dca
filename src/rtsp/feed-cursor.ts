import { setImmediate } from 'node:timers/promises';
import type { FrontDesk } from '../cache/front-desk.js';
import type { Cursor } from '../media/frames/programme.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Viewing } from '../replication/viewing.js';

/** Bytes that are ready are taken up to this far past a read, which spares the next header a turn at the feed. */
const AHEAD_BYTES = 4096;
/** A longer gap is jumped, and a shorter one is taken and dropped. */
const SKIP_BYTES_MAX = 8 << 20;
/** Reads of what is in memory would otherwise hold the event loop. */
const TURN = { bytes: 2 << 20, leastBytesEach: 2048 };

/** Its session has moved on, or ended. */
export class ClosedError extends Error {}

export interface CursorTerms {
  /** Its first read begins a viewing, and is no seek. */
  readonly isFirst?: boolean;
  /** Has the disk read only what is asked for, and at least this much. Without it, the title is read on ahead. */
  readonly visitBytes?: number | undefined;
}

/** A feed's bytes as a file. They are copied out at once, so however slow a client is, it holds no page. */
export class FeedCursor implements Cursor {
  feed: TitleFeed | undefined;
  /** What it has asked of the disk, if it has `visitBytes`. */
  readonly asked = { visits: 0, bytes: 0 };
  /** The latest bytes, which end at the feed's position. */
  private held: Buffer = Buffer.alloc(0);
  private servedTo = 0;
  private turnBytes = 0;
  private isClosed = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly desk: Pick<FrontDesk, 'feed'>,
    private readonly viewing: Viewing,
    private readonly terms: CursorTerms = {},
  ) {}

  async read(offset: number, length: number): Promise<Buffer> {
    const end = Math.min(offset + length, this.viewing.title.sizeBytes);
    this.turnBytes += Math.max(TURN.leastBytesEach, length);
    if (this.turnBytes > TURN.bytes) await this.rest();
    if (this.isClosed) throw new ClosedError();
    if (offset >= end) return Buffer.alloc(0);

    const feed = (this.feed ??= this.desk.feed(this.viewing, this.viewing.playable !== undefined));
    const heldFrom = feed.position - this.held.length;
    const kept = offset < heldFrom ? Buffer.alloc(0) : this.held.subarray(offset - heldFrom);
    if (kept.length >= end - offset) return kept.subarray(0, end - offset);

    const from = offset + kept.length;
    if (from < feed.position || from - feed.position > SKIP_BYTES_MAX || end > this.servedTo)
      this.serve(feed, from, end);
    const bytes = Buffer.allocUnsafe(Math.min(end + AHEAD_BYTES, this.servedTo) - offset);
    bytes.set(kept);
    while (feed.position < end) {
      const { position } = feed;
      const loan = feed.take(position < from ? from : offset + bytes.length);
      if (loan && position >= from) bytes.set(loan.bytes, position - offset);
      if (loan) loan.release();
      else await this.change(feed);
    }
    this.held = bytes.subarray(0, feed.position - offset);
    return bytes.subarray(0, end - offset);
  }

  /** A read that is under way rejects with ClosedError. */
  close(): void {
    this.isClosed = true;
    this.feed?.close();
    this.feed = undefined;
    this.wake?.();
  }

  private serve(feed: TitleFeed, from: number, end: number): void {
    const { visitBytes = Infinity, isFirst = false } = this.terms;
    this.servedTo = Math.min(this.viewing.title.sizeBytes, Math.max(end, from + visitBytes));
    feed.onChange = () => this.wake?.();
    feed.serve(from, this.servedTo, isFirst && this.asked.visits === 0, this.servedTo);
    this.asked.visits++;
    this.asked.bytes += this.servedTo - from;
  }

  private async change(feed: TitleFeed): Promise<void> {
    if (feed.error) throw feed.error;
    await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.isClosed) throw new ClosedError();
  }

  private async rest(): Promise<void> {
    this.turnBytes = 0;
    await setImmediate();
  }
}
