import type { Clock } from '../base/clock.js';
import type { Convoy } from '../scheduler/convoys/convoy.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Loan } from '../scheduler/page-window.js';
import type { ReservedStream } from '../scheduler/reserved-stream.js';
import { StripedStream } from '../scheduler/striped-stream.js';
import type { ReadableCopy } from '../store/shelf.js';
import type { TitleFeed } from './title-feed.js';
import type { Usher } from './usher.js';
import { copyKeyOf, type Follower, type Viewing } from './viewing.js';

interface Leg {
  readonly copy: ReadableCopy;
  readonly stream: StripedStream;
}

/**
 * A title's bytes for one client, from whichever copies it takes. When its viewing moves, or a read fails, the old
 * copy gives what it has already read and the next begins just there, with the same deadline. The client sees one run.
 */
export class Feed implements Follower, TitleFeed {
  position = 0;
  onChange: (() => void) | undefined;
  onDrop: (() => void) | undefined;
  private limit = 0;
  /** Each begins where the one before it ends. */
  private legs: Leg[] = [];
  /** The offset at which a read last failed, and the copies that have failed there. */
  private failed: { offset: number; copyIds: Set<string>; error: Error; isFinal: boolean } | undefined;
  /** Counts the legs that it has set out to open. Only the latest is used. */
  private openings = 0;
  /** The clock time at which the title's start was played, for a viewer who was playing before the last seek. */
  private playedFromMs: number | undefined;

  constructor(
    private readonly usher: Usher,
    private readonly clock: Clock,
    public viewing: Viewing,
    private usesReservation: boolean,
  ) {
    viewing.followers.add(this);
  }

  get error(): Error | undefined {
    return this.failed?.isFinal && this.position >= this.failed.offset ? this.failed.error : undefined;
  }

  /** The stream that is being read ahead, if it has a reservation. */
  get reserved(): ReservedStream | undefined {
    return this.legs.at(-1)?.stream.reserved;
  }

  get isReserved(): boolean {
    return this.reserved !== undefined;
  }

  takenLeadMs(): number {
    return this.reserved?.takenLeadMs(this.clock.now()) ?? 0;
  }

  get deadlineMs(): number {
    return this.reserved?.deadline() ?? Infinity;
  }

  isPaused(): boolean {
    return this.legs[0]?.stream.isPaused(this.clock.now()) ?? false;
  }

  /** A viewer is read on past the end of a range, since the next usually follows. */
  serve(start: number, end: number, _isFirst?: boolean, ceiling?: number): void {
    this.seek(start, this.viewing.playable ? ceiling : end);
  }

  /** With `playedMs` it is no jump: the viewer has come that far on bytes from elsewhere. */
  seek(offset: number, limit = this.viewing.title.sizeBytes, playedMs?: number): void {
    const goesOn = offset === this.position && limit === this.limit && this.openings > 0 && !this.failed?.isFinal;
    const [only, ...others] = this.legs;
    const isReusable =
      only?.stream.end === this.limit && others.length === 0 && only.copy.id === this.viewing.seating.copy.id;
    this.position = offset;
    this.limit = limit;
    this.playedFromMs = playedMs === undefined ? undefined : this.clock.now() - playedMs;
    if (isReusable) return only.stream.seek(offset, limit, playedMs);
    if (goesOn) return;
    this.failed = undefined;
    this.cutAt(offset);
    void this.openLeg();
  }

  take(end: number): Loan | undefined {
    const loan = this.legs[0]?.stream.take(end);
    this.position += loan?.bytes.length ?? 0;
    // The last leg stays, since the client may come back for another range.
    while (this.legs.length > 1 && this.legs[0]!.stream.end <= this.position) this.legs.shift()!.stream.close();
    return loan;
  }

  switchTo(viewing: Viewing, usesReservation: boolean): void {
    this.viewing.followers.delete(this);
    this.viewing = viewing;
    this.usesReservation = usesReservation;
    viewing.followers.add(this);
    this.follow();
  }

  follow(): void {
    if (this.openings > 0) void this.openLeg();
  }

  halt(): void {
    this.cutAt(this.handOverOffset());
    for (const { stream } of this.legs) stream.alight();
  }

  convoyOn(disk: DiskScheduler): Convoy | undefined {
    return this.legs.at(-1)?.stream.convoyOn(disk);
  }

  close(): void {
    this.viewing.followers.delete(this);
    this.openings++;
    this.onChange = this.onDrop = undefined;
    for (const { stream } of this.legs.splice(0)) stream.close();
  }

  private async openLeg(): Promise<void> {
    const opening = ++this.openings;
    const { title, seating } = this.viewing;
    const { copy, group } = seating;
    let files;
    try {
      files = await copy.open();
    } catch (error) {
      if (opening === this.openings) this.failOver(copy, this.handOverOffset(), error as Error);
      return;
    }
    if (opening !== this.openings) return files.forEach((file, stripe) => group[stripe]!.close(file));

    const playing = this.legs.map(({ stream }) => stream.reserved).find((stream) => stream && !stream.starting);
    const nowMs = this.clock.now();
    const playedMs =
      playing?.playhead.at(nowMs) ?? (this.playedFromMs === undefined ? undefined : nowMs - this.playedFromMs);
    const offset = this.handOverOffset();
    this.cutAt(offset);
    if (this.failed) this.failed.isFinal = false;
    const source = { group, files, key: copyKeyOf(title, copy) };
    const listener = { onChange: () => this.legChanged(leg), onDrop: () => this.onDrop?.() };
    const leg = {
      copy,
      stream: new StripedStream(source, this.usesReservation ? seating.reservation : undefined, listener),
    };
    this.legs.push(leg);
    leg.stream.seek(offset, this.limit, playedMs);
    this.onChange?.();
  }

  /** Where the next leg begins. A copy that has failed may still finish what lies before its failure. */
  private handOverOffset(): number {
    const unfinished = this.legs.find(({ stream }) => stream.readyTo < stream.end && !this.endsAtFailure(stream));
    return unfinished?.stream.readyTo ?? this.legs.at(-1)?.stream.end ?? this.position;
  }

  private endsAtFailure(stream: StripedStream): boolean {
    return stream.end === this.failed?.offset && stream.isAnswered;
  }

  private legChanged({ copy, stream }: Leg): void {
    const { failure } = stream;
    if (failure) {
      copy.readFailed(failure.stripe, failure.error);
      this.failOver(copy, failure.offset, failure.error);
    }
    this.onChange?.();
  }

  private failOver(copy: ReadableCopy, offset: number, error: Error): void {
    this.openings++;
    this.cutAt(offset);
    const copyIds = this.failed?.offset === offset ? this.failed.copyIds : new Set<string>();
    copyIds.add(copy.id);
    this.failed = { offset, copyIds, error, isFinal: false };
    const { viewing } = this;
    if (!copyIds.has(viewing.seating.copy.id)) return this.follow();
    if (this.usher.rescue(viewing, ({ id }) => !copyIds.has(id))) return;
    this.failed.isFinal = true;
    this.onChange?.();
  }

  /** Drops everything from `offset` on. */
  private cutAt(offset: number): void {
    this.legs = this.legs.filter(({ stream }) => {
      const keeps = offset > this.position && stream.position < offset && stream.end > this.position;
      if (keeps) stream.endAt(Math.min(stream.end, offset));
      else stream.close();
      return keeps;
    });
  }
}
