import { Heap } from '../../base/heap.js';
import type { HeldCopy, HeldDisk, HeldTitle } from '../manager.js';

/** A disk with no more copies than this is listed afresh every time. */
const FEW_COPIES = 16;
/** A longer list is kept for one request for every so many of its copies, which is what it costs each request. */
const COPIES_PER_REQUEST = 4;
const LIST_AGE_MAX_MS = 600_000;

export interface Victim {
  readonly title: HeldTitle;
  readonly rank: number;
}

/** One disk's titles, the first to make way at the head. It may be out of date, so each is checked as it comes up. */
export class VictimList {
  private readonly heap = new Heap<Victim>((a, b) => a.rank < b.rank);
  /** How many copies the disk had when it was listed. */
  readonly listed: number;

  constructor(
    private readonly diskId: string,
    copies: Iterable<HeldCopy>,
    private readonly rankOf: (title: HeldTitle) => number,
  ) {
    for (const { title } of copies) this.add(title);
    this.listed = this.heap.size;
  }

  get head(): Victim | undefined {
    return this.heap.peek();
  }

  add(title: HeldTitle): void {
    this.heap.push({ title, rank: this.rankOf(title) });
  }

  /** Brings the head up to date: a title may have gone, or been asked for, since it was listed. */
  settle(): void {
    for (let { head } = this; head; { head } = this) {
      const isHere = this.copyOf(head.title) !== undefined;
      if (isHere && this.rankOf(head.title) <= head.rank) return;
      this.heap.pop();
      if (isHere) this.add(head.title);
    }
  }

  take(): HeldCopy | undefined {
    this.settle();
    const head = this.heap.pop();
    return head && this.copyOf(head.title);
  }

  private copyOf(title: HeldTitle): HeldCopy | undefined {
    return title.copies().find(({ diskIds }) => diskIds.includes(this.diskId));
  }
}

/** Keeps each disk's list for long enough that no request pays for going through all the titles. */
export class Victims {
  private readonly kept = new Map<string, { list: VictimList; untilRequest: number; madeMs: number }>();
  private requests = 0;
  private nowMs = 0;
  private lastLongListing = 0;

  constructor(private readonly rankOf: (title: HeldTitle) => number) {}

  noteRequest(nowMs: number): void {
    this.requests++;
    this.nowMs = nowMs;
  }

  noteCopy(disk: HeldDisk, title: HeldTitle): void {
    const kept = this.kept.get(disk.id);
    // A list that is long overdue must not grow for ever on a disk that has room.
    if (kept && this.requests > kept.untilRequest + kept.list.listed) this.kept.delete(disk.id);
    else kept?.list.add(title);
  }

  on(disk: HeldDisk): VictimList {
    const { requests, nowMs } = this;
    const kept = this.kept.size > 0 ? this.kept.get(disk.id) : undefined;
    const isFresh = kept && requests < kept.untilRequest && Math.abs(nowMs - kept.madeMs) < LIST_AGE_MAX_MS;
    // One request renews one long list at most, since the daemon's rounds wait meanwhile.
    if (kept && (isFresh || this.lastLongListing === requests)) {
      kept.list.settle();
      return kept.list;
    }
    const list = new VictimList(disk.id, disk.copies(), this.rankOf);
    if (list.listed > FEW_COPIES) {
      this.kept.set(disk.id, { list, untilRequest: requests + list.listed / COPIES_PER_REQUEST, madeMs: nowMs });
      this.lastLongListing = requests;
    } else if (kept) this.kept.delete(disk.id);
    return list;
  }
}
