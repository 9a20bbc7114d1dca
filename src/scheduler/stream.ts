import type { DiskLedger } from '../admission/disk-ledger.js';
import type { Rules } from '../admission/rules.js';
import type { Clock } from '../base/clock.js';
import type { DiskFile } from '../disk/disk.js';
import type { PagePool } from './page-pool.js';
import { PageWindow } from './page-window.js';

/** What a stream needs of its disk's scheduler. */
export interface StreamHost {
  readonly clock: Clock;
  readonly pool: PagePool;
  readonly rules: Rules;
  readonly ledger: DiskLedger;
  wake(): void;
  /** Takes disk time that no round has planned for, if that makes nobody late. */
  spendLaxity(diskMs: number): boolean;
  remove(stream: Stream): void;
}

export interface StreamSource {
  readonly file: DiskFile;
  /** Equal for equal bytes, and for nothing else. */
  readonly contentKey: string;
}

/** How a disk plans a stream: by its deadline, in the time that is left, or not at all. */
export type Lane = 'reserved' | 'spare' | 'memory';

/** A client that leaves ready bytes untaken for this long has paused. */
const PAUSE_MS = 1000;

/** A client's run through a file. By itself it is unreserved: it gets the disk time that viewers leave. */
export class Stream extends PageWindow {
  /** Changed only by its disk. */
  lane: Lane = 'spare';
  /** Nothing is read past this. */
  limit = 0;
  /** Its first read is still to be planned. */
  starting = true;
  /** Where and when it began, or last jumped. */
  startOffset = 0;
  startedAtMs = 0;
  takenAtMs = 0;
  visitedAtMs = -Infinity;
  /** Its buffer was cut back while it was paused. An empty buffer is then no sign that its client is waiting. */
  shelved = false;
  /** Called to have its client cut off, when the page that it has borrowed is needed. */
  onDrop: (() => void) | undefined = undefined;
  private visitBytes = 0;
  private closed = false;

  constructor(
    protected readonly host: StreamHost,
    source: StreamSource,
  ) {
    super(host.pool, source.file, source.contentKey);
  }

  /** Whether there is more to read. */
  get wanting(): boolean {
    return this.frontier < this.limit && !this.error;
  }

  /** Only a round lets a viewer start. Given what happens to be in memory, one who has to wait would play, and stall. */
  get isAtTheDoor(): boolean {
    return false;
  }

  /** Starts, or goes on, at `offset`. */
  seek(offset: number, limit = this.file.sizeBytes): void {
    this.limit = limit;
    this.error = undefined;
    this.shelved = false;
    this.jump(offset, (this.takenAtMs = this.host.clock.now()));
    if (!this.isAtTheDoor) this.adopt(Math.min(limit, offset + 1));
    this.host.wake();
  }

  /** The client has taken, or given up on, everything before `offset`, and wants more. */
  advance(offset: number): void {
    const nowMs = this.host.clock.now();
    const aheadBefore = this.frontier - this.position;
    const resumed = nowMs - this.takenAtMs > PAUSE_MS;
    this.takenAtMs = nowMs;
    this.shelved = false;
    this.moveTo(offset);
    if (!this.wanting) return;
    if (offset === this.frontier && !this.isAtTheDoor) this.adopt(offset + 1);
    // A client at the pace of play is found by the next round. One that drains a visit at once cannot wait for that.
    const ahead = this.frontier - offset;
    const halfDrained = aheadBefore > this.visitBytes / 2 && ahead <= this.visitBytes / 2;
    const fast = halfDrained && nowMs - this.visitedAtMs < 2 * this.host.rules.roundMs;
    if (fast || resumed || ahead === 0) this.hurry();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.vacate();
    this.host.remove(this);
  }

  isPaused(nowMs: number): boolean {
    return this.shelved || ((this.readyTo > this.position || this.lentBytes > 0) && nowMs - this.takenAtMs > PAUSE_MS);
  }

  /** A round has moved the frontier on from `from`. */
  visited(from: number, nowMs: number): void {
    // However long it has waited, a client with nothing to take has not paused.
    if (from === this.position) this.takenAtMs = nowMs;
    this.visitedAtMs = nowMs;
    this.visitBytes = this.frontier - from;
    this.starting = false;
  }

  /** When the client runs out of what has been read. */
  deadline(): number {
    return Infinity;
  }

  /** How far its buffer may be cut back while it is paused. */
  leastFrontier(): number {
    return this.position;
  }

  /** How far it may be cut back, if its deadline must not come before `deadlineMs`. */
  frontierFor(deadlineMs: number): number;
  frontierFor(): number {
    return this.position + 1;
  }

  protected hurry(): void {
    this.host.wake();
  }

  protected jump(offset: number, nowMs: number): void {
    this.moveTo(offset);
    this.starting = true;
    this.startOffset = offset;
    this.startedAtMs = nowMs;
  }
}
