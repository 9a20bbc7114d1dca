import type { PageMemory } from '../disk/disk.js';

/** The bytes of one version of one file. Its streams share pages. */
export class Content {
  /** By offset divided by the page size. */
  readonly pages = new Map<number, Page>();
  streams = 0;

  constructor(readonly key: string) {}
}

export interface PendingRead {
  readonly offset: number;
  readonly length: number;
  /** Once it has ended: the offset up to which it has filled its pages. */
  readonly goodTo: number;
  fills(page: Page): boolean;
  notify(waiter: ReadWaiter): void;
}

export interface ReadWaiter {
  readEnded(read: PendingRead, error: Error | undefined): void;
}

/** A slot of memory and the file offsets that it holds: `from` up to `readyTo`, and on to `claimedTo` once `read` ends. */
export class Page {
  content: Content | undefined = undefined;
  index = 0;
  from = 0;
  readyTo = 0;
  claimedTo = 0;
  read: PendingRead | undefined = undefined;
  /** Streams, reads and sockets that use it. A page with none may be taken for something else. */
  pins = 0;
  older: Page = this;
  newer: Page = this;

  constructor(readonly slot: number) {}
}

/** Pages are as large as they can be while a part-used one stays a small share of a viewer's buffer. */
export function pageBytesFor(memoryBytes: number): number {
  return 2 ** Math.min(18, Math.max(16, Math.floor(Math.log2(memoryBytes / 8192))));
}

/** All the memory that reads use. A page that nobody needs keeps its bytes until it is the oldest and is wanted. */
export class PagePool {
  readonly pageBytes: number;
  private pinnedPages = 0;
  private touchedPages = 0;
  private readonly empty: Page[] = [];
  /** Closes the ring of unpinned pages that still hold bytes: its `newer` is the oldest. */
  private readonly ring = new Page(-1);
  private readonly contents = new Map<string, Content>();

  constructor(readonly memory: PageMemory) {
    this.pageBytes = memory.pageBytes;
  }

  get totalBytes(): number {
    return this.memory.pageCount * this.pageBytes;
  }

  get usedBytes(): number {
    return this.pinnedPages * this.pageBytes;
  }

  get availableBytes(): number {
    return this.totalBytes - this.usedBytes;
  }

  /** The content of that key, for one more stream. */
  join(key: string): Content {
    let content = this.contents.get(key);
    if (!content) this.contents.set(key, (content = new Content(key)));
    content.streams++;
    return content;
  }

  leave(content: Content): void {
    content.streams--;
    this.dropIfUnused(content);
  }

  /** A pinned page that holds nothing. The caller has checked `availableBytes`. */
  allocate(): Page {
    let page = this.empty.pop();
    if (!page && this.touchedPages < this.memory.pageCount) page = new Page(this.touchedPages++);
    if (!page) {
      page = this.ring.newer;
      if (page === this.ring) throw new Error('the page pool is overdrawn');
      this.forget(page);
      this.empty.pop();
    }
    page.pins = 1;
    this.pinnedPages++;
    return page;
  }

  /** A pinned page for the content's bytes from `offset`. It replaces any that starts later or ends sooner. */
  allocateAt(content: Content, offset: number): Page {
    const page = this.allocate();
    page.index = Math.floor(offset / this.pageBytes);
    page.from = page.readyTo = page.claimedTo = offset;
    const replaced = content.pages.get(page.index);
    if (replaced) this.forget(replaced);
    page.content = content;
    content.pages.set(page.index, page);
    return page;
  }

  pin(page: Page): void {
    if (page.pins++ > 0) return;
    this.pinnedPages++;
    unlink(page);
  }

  unpin(page: Page): void {
    if (page.pins <= 0) throw new Error('a page was unpinned twice');
    if (--page.pins > 0) return;
    this.pinnedPages--;
    if (!page.content) {
      this.empty.push(page);
      return;
    }
    page.older = this.ring.older;
    page.newer = this.ring;
    page.older.newer = this.ring.older = page;
  }

  /** Nobody else will find this page. Those who have it pinned keep it. */
  forget(page: Page): void {
    const { content } = page;
    if (!content) return;
    content.pages.delete(page.index);
    page.content = undefined;
    this.dropIfUnused(content);
    if (page.pins > 0) return;
    unlink(page);
    this.empty.push(page);
  }

  private dropIfUnused(content: Content): void {
    if (content.streams === 0 && content.pages.size === 0) this.contents.delete(content.key);
  }
}

function unlink(page: Page): void {
  page.older.newer = page.newer;
  page.newer.older = page.older;
  page.older = page.newer = page;
}
