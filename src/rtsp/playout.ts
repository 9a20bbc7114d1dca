import type { Clock, Timer } from '../base/clock.js';
import type { Frame } from '../media/frames/programme.js';
import type { RtpStream } from './rtp-stream.js';

/** Frames that are due within this go together. None goes sooner, since players set their clocks by arrivals. */
const BATCH_MS = 40;
/** The least that players keep in hand. A frame that waits longer for its bytes counts as late. */
const PLAYER_BUFFER_MS = 200;
/** After a longer hold-up, play goes on from where it was, and does not race to catch up. */
const LATE_MS_MAX = 1000;
const REPORT_EVERY_MS = 4000;

export interface PlayoutParts {
  readonly clock: Clock;
  /** By track. The frames of a track that is not set up are dropped. */
  readonly streams: ReadonlyMap<number, RtpStream>;
  readonly onSent: (bytes: number) => void;
  /** A frame has left after its time, for want of its bytes. */
  readonly onLate: () => void;
  readonly onEnded: (error?: unknown) => void;
}

/** Sends one run of frames at the pace of their times. It holds one frame, so a pause loses none. */
export class Playout {
  isPlaying = false;
  /** From a frame's time to the stream clock's. */
  shiftMs = 0;
  /** The latest time of showing that has been sent. */
  sentToMs: number;
  private next: Frame | 'reading' | 'none' = 'reading';
  /** A frame that is stored after later ones goes when they do. */
  private dueToMs = -Infinity;
  private stopMs = Infinity;
  /** The clock time at which time 0 was played, or would have been. */
  private originMs = 0;
  /** The same by the wall clock. A hold-up does not move it, or players' times would jump, each track's by itself. */
  private wallOriginMs = 0;
  private reportedAtMs = -Infinity;
  private hasSentKey = false;
  private timer: Timer | undefined;

  /** With `isStills`, no picture builds on another. */
  constructor(
    private readonly parts: PlayoutParts,
    private readonly frames: AsyncIterator<Frame, void>,
    /** Where play begins, or goes on after a pause. */
    public positionMs: number,
    private readonly isStills: boolean,
  ) {
    this.sentToMs = positionMs;
  }

  /** Reads the first frame, so that a failure can still be answered with a status. */
  async prepare(): Promise<void> {
    this.next = (await this.frames.next()).value ?? 'none';
  }

  play(stopMs: number): void {
    this.isPlaying = true;
    this.stopMs = stopMs;
    this.originMs = this.parts.clock.now() - this.positionMs;
    this.wallOriginMs = Date.now() - this.positionMs;
    this.report(false);
    this.proceed();
  }

  pause(): void {
    if (!this.isPlaying) return;
    this.isPlaying = false;
    this.timer?.cancel();
    const nextMs = typeof this.next === 'object' ? this.next.dueMs : this.sentToMs;
    // Where frames are far apart, the next may still be a long way off.
    this.positionMs = Math.max(this.positionMs, Math.min(nextMs, this.playedMs + BATCH_MS));
  }

  private get playedMs(): number {
    return this.parts.clock.now() - this.originMs;
  }

  private readonly proceed = (): void => {
    const { next, parts } = this;
    this.timer?.cancel();
    if (!this.isPlaying || next === 'reading') return;
    if (next === 'none' || next.dueMs >= this.stopMs) return this.finish();
    const stream = parts.streams.get(next.track);
    if (stream && !stream.outlet.hasRoom(this.proceed)) return;
    const earlyMs = Math.max(next.dueMs, this.dueToMs, this.positionMs) - this.playedMs;
    if (earlyMs < -LATE_MS_MAX) this.originMs -= earlyMs;
    if (parts.clock.now() - this.reportedAtMs >= REPORT_EVERY_MS) this.report(false);
    if (earlyMs > BATCH_MS) return this.wait(Math.min(earlyMs, REPORT_EVERY_MS));
    if (stream) this.send(next, stream);
    this.read();
  };

  private send({ track, bytes, dueMs, showMs, isKey }: Frame, stream: RtpStream): void {
    const isEntry = track === 0 && isKey && (this.isStills || !this.hasSentKey);
    this.hasSentKey ||= isEntry;
    this.sentToMs = Math.max(this.sentToMs, showMs);
    this.dueToMs = Math.max(this.dueToMs, dueMs);
    this.parts.onSent(stream.send(bytes, this.shiftMs + (stream.isTimedBySending ? dueMs : showMs), isEntry));
  }

  private read(): void {
    const askedAtMs = this.playedMs;
    this.next = 'reading';
    this.frames.next().then(
      ({ value }) => {
        this.next = value ?? 'none';
        const neededMs = Math.max(value?.dueMs ?? Infinity, askedAtMs, this.positionMs);
        if (this.isPlaying && this.playedMs - neededMs > PLAYER_BUFFER_MS) this.parts.onLate();
        this.proceed();
      },
      (error: unknown) => this.parts.onEnded(error),
    );
  }

  /** The end is announced once the last frame has been played, since players stop at once. */
  private finish(): void {
    const disorderMs = Math.max(0, ...[...this.parts.streams.values()].map(({ outlet }) => outlet.disorderMs));
    const leftMs = Math.min(this.sentToMs - this.playedMs, LATE_MS_MAX) + disorderMs;
    this.timer = this.parts.clock.after(leftMs, () => {
      this.sayGoodbye();
      this.parts.onEnded();
    });
  }

  sayGoodbye(): void {
    if (this.isPlaying) this.report(true);
    this.pause();
  }

  private wait(delayMs: number): void {
    this.timer = this.parts.clock.after(delayMs, this.proceed);
  }

  private report(isLast: boolean): void {
    const { playedMs, shiftMs, wallOriginMs, parts } = this;
    this.reportedAtMs = parts.clock.now();
    for (const stream of parts.streams.values()) stream.report(shiftMs + playedMs, wallOriginMs + playedMs, isLast);
  }
}
