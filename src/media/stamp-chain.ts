import { Landmarks, STEP_MS } from './landmarks.js';
import type { Timeline } from './timeline.js';

/** A timestamp of a video or audio track, as the container states it, and its place in the file. */
export interface Stamp {
  readonly track: number;
  readonly clockMs: number;
  readonly offset: number;
}

/** How a container's clock behaves. */
export interface ClockRules {
  /** A longer step back within one track is a discontinuity. */
  readonly backMsMax: number;
  /** A longer step forward is a discontinuity. */
  readonly forwardMsMax: number;
  /** The period after which the clock starts again from zero. */
  readonly wrapMs?: number;
  /** Stamps mark whole frames, each needed at once, rather than places in a flow. */
  readonly marksFrames: boolean;
}

/** Tracks whose clocks are further apart than this belong to different programmes. */
const SKEW_MS_MAX = 2000;

/** The length taken for a frame that no stamp follows. */
const FRAME_MS = 40;

/** More bytes than this between stamps are a stretch of play, not one frame. */
const FRAME_BYTES_MAX = 256 << 10;

const STRANGERS_MAX = 256;

/** The time from one reading of a clock to another, the short way round if it wraps. */
export function clockStepMs(fromMs: number, toMs: number, { wrapMs }: ClockRules): number {
  const stepMs = toMs - fromMs;
  return wrapMs === undefined ? stepMs : stepMs - wrapMs * Math.round(stepMs / wrapMs);
}

/**
 * Turns stamps, close together and in the order of the file, into play time that runs on across wraps and
 * discontinuities. One track leads, and the others count while they keep near it.
 */
export class StampChain {
  private readonly marks: Landmarks;
  private last: Stamp | undefined;
  private lastMs = 0;
  private latestMs = 0;
  private leadTrack = 0;
  private leadMs = 0;
  /** The first stamp of each track that has been out of step since the last stamp that counted. */
  private readonly strangers = new Map<number, Stamp>();

  constructor(
    private readonly rules: ClockRules,
    private readonly sizeBytes: number,
  ) {
    this.marks = new Landmarks(sizeBytes);
  }

  add(stamp: Stamp): void {
    const { last, rules } = this;
    if (!last) {
      this.leadTrack = stamp.track;
      this.accept(stamp, 0);
      return;
    }
    if (stamp.offset < last.offset) return;
    const stepMs = clockStepMs(last.clockMs, stamp.clockMs, rules);
    const timeMs = this.lastMs + stepMs;
    if (stamp.track === this.leadTrack) {
      const jumps = timeMs < this.leadMs - rules.backMsMax || timeMs > this.latestMs + rules.forwardMsMax;
      this.accept(stamp, jumps ? this.bridgeMs(stamp.offset) : timeMs);
    } else if (Math.abs(stepMs) <= SKEW_MS_MAX) {
      this.accept(stamp, timeMs);
    } else {
      this.considerStranger(stamp);
    }
  }

  /** `endByte` is where the media ends, if that is before the end of the file. */
  finish(endByte = this.sizeBytes): Timeline | undefined {
    return this.last && this.marks.finish(this.bridgeMs(endByte), endByte);
  }

  /** A track takes the lead when it has played on alone, as after a change of programme. */
  private considerStranger(stamp: Stamp): void {
    const first = this.strangers.get(stamp.track);
    const aloneMs = first ? clockStepMs(first.clockMs, stamp.clockMs, this.rules) : -1;
    if (!first || aloneMs < 0 || aloneMs > this.rules.forwardMsMax) {
      if (first || this.strangers.size < STRANGERS_MAX) this.strangers.set(stamp.track, stamp);
    } else if (aloneMs > SKEW_MS_MAX) {
      this.leadTrack = stamp.track;
      this.accept(first, this.bridgeMs(first.offset));
      this.accept(stamp, this.lastMs + aloneMs, false);
    }
  }

  /** The play time at `offset`, where the clock does not tell it. */
  private bridgeMs(offset: number): number {
    const gapBytes = offset - this.last!.offset;
    return this.latestMs + (gapBytes > FRAME_BYTES_MAX ? gapBytes / (this.marks.bytesPerMs ?? Infinity) : 0) + FRAME_MS;
  }

  private accept(stamp: Stamp, timeMs: number, followsFrame = this.rules.marksFrames): void {
    // A frame that stays on screen for long is needed when it appears, not by degrees.
    if (followsFrame && timeMs - this.latestMs > 4 * STEP_MS) this.marks.add(this.latestMs + STEP_MS, stamp.offset);
    this.marks.add(timeMs, stamp.offset);
    this.last = stamp;
    this.lastMs = timeMs;
    this.latestMs = Math.max(this.latestMs, timeMs);
    if (stamp.track === this.leadTrack) this.leadMs = timeMs;
    if (this.strangers.size > 0) this.strangers.clear();
  }
}
