import type { Clock } from '../base/clock.js';
import type { Loan } from '../scheduler/page-window.js';
import type { ReservedStream } from '../scheduler/reserved-stream.js';
import { StripedStream } from '../scheduler/striped-stream.js';
import type { ReadableCopy } from '../store/shelf.js';
import type { Usher } from './usher.js';
import type { Follower, Viewing } from './viewing.js';

interface Leg {
  readonly copy: ReadableCopy;
  readonly stream: StripedStream;
}

/**
 * A title's bytes for one client, from whichever copies it takes. When its viewing moves, or a read fails, the old
 * copy gives what it has already read and the next begins just there, with the same deadline. The client sees one run.
 */
export class Feed implements Follower {
  position = 0;
  /** Called when there may be bytes to take, or an error. */
  onChange: (() => void) | undefined;
  /** Called to have its client cut off. */
  onDrop: (() => void) | undefined;
  private limit = 0;
  /** Each begins where the one before it ends. */
  private legs: Leg[] = [];
  /** The offset at which a read last failed, and the copies that have failed there. */
  private failed: { offset: number; copyIds: Set<string>; error: Error; isFinal: boolean } | undefined;
  /** Counts the legs that it has set out to open. Only the latest is used. */
  private openings = 0;

  constructor(
    private readonly usher: Usher,
    private readonly clock: Clock,
    public viewing: Viewing,
    private usesReservation: boolean,
  ) {
    viewing.followers.add(this);
  }

  /** Why the byte at `position` will never come. */
  get error(): Error | undefined {
    return this.failed?.isFinal && this.position >= this.failed.offset ? this.failed.error : undefined;
  }

  /** The stream that is being read ahead, if it has a reservation. */
  get reserved(): ReservedStream | undefined {
    return this.legs.at(-1)?.stream.reserved;
  }

  get deadlineMs(): number {
    return this.reserved?.deadline() ?? Infinity;
  }

  isPaused(): boolean {
    return this.legs[0]?.stream.isPaused(this.clock.now()) ?? false;
  }

  seek(offset: number, limit = this.viewing.title.sizeBytes): void {
    const goesOn = offset === this.position && limit === this.limit && this.openings > 0 && !this.failed?.isFinal;
    const [only, ...others] = this.legs;
    const isReusable =
      only?.stream.end === limit && others.length === 0 && only.copy.id === this.viewing.seating.copy.id;
    this.position = offset;
    this.limit = limit;
    if (isReusable) return only.stream.seek(offset, limit);
    if (goesOn) return;
    this.failed = undefined;
    this.cutAt(offset);
    void this.openLeg();
  }

  /** The next bytes, up to `end` at most, if they are ready. */
  take(end: number): Loan | undefined {
    const loan = this.legs[0]?.stream.take(end);
    this.position += loan?.bytes.length ?? 0;
    // The last leg stays, since the client may come back for another range.
    while (this.legs.length > 1 && this.legs[0]!.stream.end <= this.position) this.legs.shift()!.stream.close();
    return loan;
  }

  /** Goes on under another viewing of the title, or with or without the reservation of this one. */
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
    const playedMs = playing?.playhead.at(this.clock.now());
    const offset = this.handOverOffset();
    this.cutAt(offset);
    if (this.failed) this.failed.isFinal = false;
    const source = { group, files, key: `${title.version} ${copy.id}` };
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
