import { RecentMap } from '../base/recent-map.js';
import type { PageMemory } from '../disk/disk.js';

/** Unused openings are the last pages to be taken, while they are no more than this share of the pool. */
const OPENINGS_SHARE = 0.025;
const STARTS_REMEMBERED_MAX = 2000;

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
  /** It is of the first seconds of a title that viewers keep starting. */
  isOpening = false;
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
  /** The same for openings. */
  private readonly openings = new Page(-1);
  private idleOpenings = 0;
  private readonly started = new RecentMap<string, true>(STARTS_REMEMBERED_MAX);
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
    if (!page && this.touchedPages < this.memory.pageCount) {
      page = new Page(this.touchedPages++);
      this.memory.noteUsed?.(this.touchedPages);
    }
    if (!page) {
      const sparesOpenings =
        this.ring.newer !== this.ring && this.idleOpenings <= OPENINGS_SHARE * this.memory.pageCount;
      page = (sparesOpenings ? this.ring : this.openings).newer;
      if (page === this.openings) throw new Error('the page pool is overdrawn');
      this.forget(page);
      this.empty.pop();
    }
    page.pins = 1;
    page.isOpening = false;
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
    this.unlink(page);
  }

  unpin(page: Page): void {
    if (page.pins <= 0) throw new Error('a page was unpinned twice');
    if (--page.pins > 0) return;
    this.pinnedPages--;
    if (!page.content) {
      this.empty.push(page);
      return;
    }
    const ring = page.isOpening ? this.openings : this.ring;
    if (page.isOpening) this.idleOpenings++;
    page.older = ring.older;
    page.newer = ring;
    page.older.newer = ring.older = page;
  }

  /** Whether every byte from `from` up to `to` is in memory, or on its way. */
  has(key: string, from: number, to: number): boolean {
    const pages = this.contents.get(key)?.pages;
    for (let at = from; at < to;) {
      const page = pages?.get(Math.floor(at / this.pageBytes));
      if (!page || page.from > at || page.claimedTo <= at) return false;
      at = page.claimedTo;
    }
    return true;
  }

  /** A viewer has begun at a content's start, and its first read goes up to `to`. From the second on, that is kept. */
  noteStart(content: Content, to: number): void {
    const isPopular = this.started.has(content.key);
    this.started.set(content.key, true);
    for (let index = 0; isPopular && index * this.pageBytes < to; index++) {
      const page = content.pages.get(index);
      if (!page) continue;
      this.pin(page);
      page.isOpening = true;
      this.unpin(page);
    }
  }

  /** Nobody else will find this page. Those who have it pinned keep it. */
  forget(page: Page): void {
    const { content } = page;
    if (!content) return;
    content.pages.delete(page.index);
    page.content = undefined;
    this.dropIfUnused(content);
    if (page.pins > 0) return;
    this.unlink(page);
    this.empty.push(page);
  }

  private dropIfUnused(content: Content): void {
    if (content.streams === 0 && content.pages.size === 0) this.contents.delete(content.key);
  }

  private unlink(page: Page): void {
    if (page.isOpening) this.idleOpenings--;
    page.older.newer = page.newer;
    page.newer.older = page.older;
    page.older = page.newer = page;
  }
}
