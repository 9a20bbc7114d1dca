import type { TitleFeed } from '../replication/title-feed.js';
import type { Loan } from '../scheduler/page-window.js';

/** Longer writes than this are no faster. */
const WRITE_BYTES = 256 << 10;
/** A client is fast if it takes this much in this time, which no socket's buffer explains. */
const FAST_BYTES = 16 << 20;
const FAST_MS = 200;
const POOL_SHARE = 0.01;

/** The pages that a host's sockets may borrow beyond the one each that admission has booked. */
export class SparePages {
  left: number;

  constructor({ totalBytes, pageBytes }: { readonly totalBytes: number; readonly pageBytes: number }) {
    this.left = Math.floor((POOL_SHARE * totalBytes) / pageBytes);
  }
}

/** Hands a fast client several small pages in one write. Others get one, since they keep what they are lent through a pause. */
export class Gathering {
  private loans: Loan[] = [];
  private stretch: { readonly from: number; readonly atMs: number; readonly followsFast: boolean };

  constructor(
    private readonly feed: Pick<TitleFeed, 'position' | 'take'>,
    private readonly spare: SparePages,
    nowMs: number,
  ) {
    this.stretch = { from: feed.position, atMs: nowMs, followsFast: false };
  }

  /** The bytes that go in the same write as `first`, which has just been taken. They are good until `release`. */
  after(first: Uint8Array, end: number, nowMs: number): Uint8Array[] {
    const { feed, spare } = this;
    const to = this.isFast(nowMs) ? Math.min(end, feed.position - first.length + WRITE_BYTES) : 0;
    while (feed.position < to && spare.left > 0) {
      const loan = feed.take(end);
      if (!loan) break;
      spare.left--;
      this.loans.push(loan);
    }
    return this.loans.map(({ bytes }) => bytes);
  }

  release(): void {
    this.spare.left += this.loans.length;
    for (const loan of this.loans) loan.release();
    this.loans = [];
  }

  private isFast(nowMs: number): boolean {
    const { position } = this.feed;
    const isRecent = nowMs - this.stretch.atMs < FAST_MS;
    if (position - this.stretch.from >= FAST_BYTES)
      this.stretch = { from: position, atMs: nowMs, followsFast: isRecent };
    return isRecent && this.stretch.followsFast;
  }
}
