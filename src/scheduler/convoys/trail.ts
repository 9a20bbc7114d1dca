import type { Content, Page, PagePool } from '../page-pool.js';

/** Keeps in memory those pages of a range of one content that are there. It reads nothing. */
export class Trail {
  private readonly content: Content;
  private readonly pages = new Map<number, Page>();
  private first = 0;
  private end = 0;

  constructor(
    private readonly pool: PagePool,
    contentKey: string,
  ) {
    this.content = pool.join(contentKey);
  }

  /** It costs only as much as the ends have moved. */
  cover(from: number, to: number): void {
    const { pool, pages } = this;
    const [first, end] = [Math.floor(from / pool.pageBytes), Math.ceil(to / pool.pageBytes)];
    const drop = (index: number) => {
      const page = pages.get(index);
      if (pages.delete(index)) pool.unpin(page!);
    };
    const hold = (index: number) => {
      const page = this.content.pages.get(index);
      if (!page) return;
      pool.pin(page);
      pages.set(index, page);
    };
    eachOutside(this.first, this.end, first, end, drop);
    eachOutside(first, end, this.first, this.end, hold);
    [this.first, this.end] = [first, end];
  }

  close(): void {
    this.cover(0, 0);
    this.pool.leave(this.content);
  }
}

function eachOutside(from: number, to: number, otherFrom: number, otherTo: number, visit: (index: number) => void) {
  for (let index = from; index < Math.min(to, otherFrom); index++) visit(index);
  for (let index = Math.max(from, otherFrom, otherTo); index < to; index++) visit(index);
}
