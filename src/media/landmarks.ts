import { Timeline } from './timeline.js';

export const POINTS_MAX = 200_000;

/** The spacing of points, where a container tells that much. */
export const STEP_MS = 250;

/** Gathers places of known time, in the order of the file, into a timeline of bounded size. */
export class Landmarks {
  private readonly timesMs: number[] = [];
  private readonly offsets: number[] = [];
  /** A little under a step, since frames seldom fall on one. */
  private spacingMs = 0.9 * STEP_MS;
  private latestMs = -Infinity;

  /** `endByte` is where the media ends. An index that goes on beyond it is cut there. */
  constructor(private readonly endByte: number) {}

  /** The mean rate so far, if there is one yet. */
  get bytesPerMs(): number | undefined {
    const rate = (this.offsets.at(-1)! - this.offsets[0]!) / (this.timesMs.at(-1)! - this.timesMs[0]!);
    return rate > 0 ? rate : undefined;
  }

  /** What is played from `timeMs` begins at `offset`. */
  add(timeMs: number, offset: number): void {
    const { timesMs, offsets } = this;
    if (timesMs.length === 0) {
      if (offset < this.endByte) this.push(timeMs, offset);
      return;
    }
    const lastMs = timesMs.at(-1)!;
    const lastOffset = offsets.at(-1)!;
    if (offset < lastOffset || lastOffset === this.endByte) return;
    if (offset > this.endByte) {
      timeMs = lastMs + ((timeMs - lastMs) * (this.endByte - lastOffset)) / (offset - lastOffset);
      offset = this.endByte;
    }
    this.latestMs = Math.max(this.latestMs, timeMs);

    // A track that lags in the file decides how far a viewer can play, so it overrules the marks of those that lead.
    let count = timesMs.length;
    while (count > 1 && timesMs[count - 1]! > timeMs) count--;
    timesMs.length = offsets.length = count;
    timesMs[0] = Math.min(timesMs[0]!, timeMs);
    if (timeMs - timesMs[count - 1]! >= this.spacingMs) this.push(timeMs, offset);
  }

  /** Ends at `endMs`, or without it carries on at the mean rate. Gives nothing where the marks span no time. */
  finish(endMs?: number, endByte = this.endByte): Timeline | undefined {
    const { timesMs, offsets } = this;
    if (timesMs.length === 0) return undefined;
    const restBytes = endByte - offsets.at(-1)!;
    if (restBytes > 0) {
      if (endMs === undefined && this.bytesPerMs === undefined) return undefined;
      endMs ??= timesMs.at(-1)! + restBytes / this.bytesPerMs!;
      timesMs.push(Math.max(endMs, this.latestMs, timesMs.at(-1)! + 1));
      offsets.push(endByte);
    }
    if (timesMs.length < 2) return undefined;
    const fromZeroMs = new Float64Array(timesMs);
    for (let i = 0; i < fromZeroMs.length; i++) fromZeroMs[i]! -= timesMs[0]!;
    return new Timeline(fromZeroMs, new Float64Array(offsets));
  }

  private push(timeMs: number, offset: number): void {
    const { timesMs, offsets } = this;
    // One place stays free for the end.
    if (timesMs.length === POINTS_MAX - 1) {
      const kept = POINTS_MAX / 2;
      for (let i = 1; i < kept; i++) {
        timesMs[i] = timesMs[2 * i]!;
        offsets[i] = offsets[2 * i]!;
      }
      timesMs.length = offsets.length = kept;
      this.spacingMs *= 2;
    }
    timesMs.push(timeMs);
    offsets.push(offset);
  }
}

/** A steady rate from `firstByte` to `statedEndByte`, cut where the file ends. */
export function steadyTimeline(
  firstByte: number,
  statedEndByte: number,
  durationMs: number,
  sizeBytes: number,
): Timeline | undefined {
  const endByte = Math.min(statedEndByte, sizeBytes);
  const endMs = (durationMs * (endByte - firstByte)) / (statedEndByte - firstByte);
  if (!(endByte > firstByte && endMs > 0 && Number.isFinite(endMs))) return undefined;
  return new Timeline(Float64Array.of(0, endMs), Float64Array.of(firstByte, endByte));
}
