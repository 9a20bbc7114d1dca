import type { DiskFile } from '../disk/disk.js';
import type { Content, Page, PagePool, PendingRead, ReadWaiter } from './page-pool.js';
import { Read } from './read.js';

/** Bytes of a pinned page. They stay as they are until `release`, which must be called once. */
export interface Loan {
  readonly bytes: Uint8Array;
  readonly release: () => void;
}

/** How to cut what a window lacks into commands. */
export interface Cutting {
  readonly alignBytes: number;
  readonly commandBytes: number;
  /** The first command is of one page, for a client who is waiting. */
  readonly hastens?: boolean;
}

/** The pages that one stream holds: `position` up to `readyTo` can be taken, and the rest up to `frontier` is coming. */
export class PageWindow implements ReadWaiter {
  position = 0;
  readyTo = 0;
  frontier = 0;
  /** Why nothing will come after `frontier`. */
  error: Error | undefined = undefined;
  /** Called when `readyTo` has moved or `error` is set. */
  onChange: (() => void) | undefined = undefined;
  /** The pages that are out on loan, whether or not it still holds them too. */
  lentBytes = 0;
  /** Consecutive, from the one that `position` lies in. */
  private readonly pages: Page[] = [];
  protected readonly content: Content;

  constructor(
    protected readonly pool: PagePool,
    readonly file: DiskFile,
    contentKey: string,
  ) {
    this.content = pool.join(contentKey);
  }

  get heldBytes(): number {
    return this.pages.length * this.pool.pageBytes;
  }

  /** Lends the ready bytes at `position`, as far as `end` or the end of their page. It does not move `position`. */
  lend(end: number): Loan {
    const { pool, position } = this;
    const page = this.pages[0];
    if (!page || position >= this.readyTo) throw new Error('no bytes are ready');
    const base = page.index * pool.pageBytes;
    const to = Math.min(end, this.readyTo, base + pool.pageBytes);
    pool.pin(page);
    this.lentBytes += pool.pageBytes;
    const release = () => {
      this.lentBytes -= pool.pageBytes;
      pool.unpin(page);
    };
    return { bytes: pool.memory.view(page.slot, position - base, to - base), release };
  }

  /** Moves the frontier towards `to` over pages that are in memory or on their way. */
  adopt(to: number): void {
    while (this.frontier < to) {
      const page = this.pageAtFrontier();
      if (!page || page.claimedTo <= this.frontier) break;
      this.hold(page);
      page.read?.notify(this);
      this.frontier = page.claimedTo;
    }
    this.findReady();
  }

  /** Moves the frontier to `to`, which is aligned or the end of the file, and returns the reads that this takes. */
  claim(to: number, cutting: Cutting): Read[] {
    const { pool } = this;
    const reads: Read[] = [];
    let read: Read | undefined;
    for (this.adopt(to); this.frontier < to; this.adopt(to)) {
      let page = this.pageAtFrontier();
      // Two commands may end in either order, so a page takes one at a time.
      if (page?.read) break;
      if (page) this.hold(page);
      else
        this.pages.push((page = pool.allocateAt(this.content, this.frontier - (this.frontier % cutting.alignBytes))));
      const continues = read !== undefined && read.offset + read.length === page.claimedTo;
      if (!read || !continues || read.length >= cutting.commandBytes || (cutting.hastens && reads.length === 1)) {
        reads.push((read = new Read(pool, this.file, page.claimedTo)));
        read.positioned = !continues;
        read.notify(this);
      }
      this.frontier = Math.min(to, (page.index + 1) * pool.pageBytes);
      read.extend(page, this.frontier);
    }
    return reads;
  }

  /** Gives up the pages that lie wholly past `offset`. */
  trim(offset: number): void {
    const { pages, pool } = this;
    while (pages.length > 0 && Math.max(this.position, pages[pages.length - 1]!.index * pool.pageBytes) >= offset) {
      const page = pages.pop()!;
      this.frontier = Math.max(this.position, page.index * pool.pageBytes);
      pool.unpin(page);
      // What is given up has to be read again, and a fault that lay beyond it would keep that from happening.
      this.error = undefined;
    }
    this.readyTo = Math.min(this.readyTo, this.frontier);
  }

  readEnded(read: PendingRead, error: Error | undefined): void {
    if (read.offset >= this.frontier || read.offset + read.length <= this.position) return;
    if (error && read.goodTo < this.frontier) {
      // After a jump the same offsets may lie in other pages.
      if (this.pages.some((page) => read.fills(page))) this.fail(error, read.goodTo);
      return;
    }
    this.findReady();
    this.onChange?.();
  }

  /** Nothing will come from `offset` on. */
  fail(error: Error, offset = this.readyTo): void {
    this.trim(Math.max(this.position, offset));
    this.frontier = Math.max(this.position, Math.min(this.frontier, offset));
    this.error = error;
    this.findReady();
    this.onChange?.();
  }

  protected moveTo(offset: number): void {
    const { pages, pool } = this;
    if (offset < this.position || offset > this.frontier) {
      this.trim(this.position);
      this.readyTo = this.frontier = offset;
    }
    while (pages.length > 0 && (pages[0]!.index + 1) * pool.pageBytes <= offset) pool.unpin(pages.shift()!);
    this.position = offset;
    if (this.readyTo >= offset) return;
    this.readyTo = offset;
    this.findReady();
  }

  protected vacate(): void {
    this.trim(this.position);
    this.onChange = undefined;
    this.pool.leave(this.content);
  }

  /** The page that has the byte at the frontier, or that ends just there. */
  private pageAtFrontier(): Page | undefined {
    const index = Math.floor(this.frontier / this.pool.pageBytes);
    const last = this.pages[this.pages.length - 1];
    if (last?.index === index) return last;
    const page = this.content.pages.get(index);
    return page && page.from <= this.frontier && this.frontier <= page.claimedTo ? page : undefined;
  }

  private hold(page: Page): void {
    if (this.pages[this.pages.length - 1] === page) return;
    this.pool.pin(page);
    this.pages.push(page);
  }

  private findReady(): void {
    const { pages } = this;
    while (this.readyTo < this.frontier) {
      const page = pages[Math.floor(this.readyTo / this.pool.pageBytes) - pages[0]!.index]!;
      if (page.readyTo <= this.readyTo) return;
      this.readyTo = Math.min(page.readyTo, this.frontier);
    }
  }
}
