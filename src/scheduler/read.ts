import { ChecksumError } from '../disk/checksums.js';
import type { DiskFile, ReadCommand } from '../disk/disk.js';
import type { Page, PagePool, PendingRead, ReadWaiter } from './page-pool.js';

/** One disk command: a run of a file into consecutive pages, and the streams that wait for it. */
export class Read implements ReadCommand, PendingRead {
  length = 0;
  readonly slots: number[] = [];
  /** When its viewer runs dry without it. */
  dueMs = Infinity;
  /** Whether the arm must move first. It need not within one visit to a stream. */
  positioned = true;
  opensSweep = false;
  goodTo = 0;
  private readonly pages: Page[] = [];
  private readonly waiters: ReadWaiter[] = [];

  constructor(
    private readonly pool: PagePool,
    readonly file: DiskFile,
    readonly offset: number,
  ) {}

  /** Whether any stream still has a use for it. */
  get wanted(): boolean {
    return this.pages.some((page) => page.pins > 1);
  }

  /** Goes on into a page whose bytes end where this read does, as far as `to`. */
  extend(page: Page, to: number): void {
    this.pool.pin(page);
    page.read = this;
    page.claimedTo = to;
    this.pages.push(page);
    this.slots.push(page.slot);
    this.length = to - this.offset;
  }

  fills(page: Page): boolean {
    return this.pages.includes(page);
  }

  notify(waiter: ReadWaiter): void {
    if (!this.waiters.includes(waiter)) this.waiters.push(waiter);
  }

  finish(error?: Error): void {
    const end = this.offset + this.length;
    this.goodTo = error instanceof ChecksumError ? error.offset : error ? this.offset : end;
    for (const page of this.pages) {
      page.read = undefined;
      if (page.claimedTo > this.goodTo) {
        page.claimedTo = Math.max(page.readyTo, this.goodTo);
        this.pool.forget(page);
      }
      page.readyTo = page.claimedTo;
      this.pool.unpin(page);
    }
    for (const waiter of this.waiters) waiter.readEnded(this, error);
  }
}
