// How far into the file each track reaches as it plays, and the one timeline that the tracks make together.

import { POINTS_MAX, STEP_MS } from '../../landmarks.js';
import type { MediaFile } from '../../media-file.js';
import { Timeline } from '../../timeline.js';
import type { Reading } from '../container.js';

/** A track is apart from the main one when it is further from it than both of these. */
const APART_MS = 15_000;
const APART_BYTES = 1 << 20;

/** A video track with fewer pictures than one in this time is cover art or chapter pictures. */
const STILL_MS = 5000;

/** Above this, a track's time scale is false, and would make all of it due at once. */
const FRAMES_PER_MS_MAX = 2;

export class TrackDemand {
  firstByte = Infinity;
  totalBytes = 0;
  endMs = 0;
  samples = 0;
  stepMs = STEP_MS;
  /** For each step of time, the end of the furthest sample that begins in it. */
  private reach = new Float64Array(64);

  constructor(readonly isVideo: boolean) {}

  add(timeMs: number, durationMs: number, offset: number, sizeBytes: number): void {
    this.endMs = Math.max(this.endMs, timeMs + durationMs, timeMs + 1);
    while (this.endMs >= (POINTS_MAX - 2) * this.stepMs) this.coarsen();
    const step = Math.floor(Math.max(0, timeMs) / this.stepMs);
    if (step >= this.reach.length) {
      const longer = new Float64Array(Math.min(2 * step, POINTS_MAX));
      longer.set(this.reach);
      this.reach = longer;
    }
    this.reach[step] = Math.max(this.reach[step]!, offset + sizeBytes);
    this.firstByte = Math.min(this.firstByte, offset);
    this.totalBytes += sizeBytes;
    this.samples++;
  }

  /** For each of `points` times, `stepMs` apart, the offset before which lies all that the track has played. */
  offsetsEvery(stepMs: number, points: number): Float64Array {
    while (this.stepMs < stepMs) this.coarsen();
    const offsets = new Float64Array(points);
    const known = Math.min(points - 1, this.reach.length);
    offsets[0] = this.firstByte;
    for (let i = 0; i < known; i++) offsets[i + 1] = Math.max(offsets[i]!, this.reach[i]!);
    return offsets.fill(offsets[known]!, known);
  }

  private coarsen(): void {
    const { reach } = this;
    this.reach = new Float64Array(Math.ceil(reach.length / 2));
    for (let i = 0; i < reach.length; i++) this.reach[i >> 1] = Math.max(this.reach[i >> 1]!, reach[i]!);
    this.stepMs *= 2;
  }
}

/**
 * A viewer needs the furthest byte of any track. But a track that is stored apart is fetched by ranges of its own,
 * and counting it would make the whole file due at once. It is left out, and the timeline is then rough.
 */
export async function combineTracks(file: MediaFile, demands: readonly TrackDemand[]): Promise<Reading> {
  const isRacing = ({ isVideo, samples, endMs }: TrackDemand) => isVideo && samples > endMs * FRAMES_PER_MS_MAX;
  if (demands.some(isRacing)) file.noteDamage('has a video track whose frame rate is absurd');
  const filled = demands.filter((track) => track.totalBytes > 0 && !isRacing(track));
  const longestMs = Math.max(...filled.map(({ endMs }) => endMs));
  const moving = filled.filter(
    ({ isVideo, samples, endMs }) => !isVideo || (samples > 1 && endMs / samples < STILL_MS),
  );
  const [main, ...others] = (moving.length > 0 ? moving : filled).sort((a, b) => b.totalBytes - a.totalBytes);
  if (!main) return { accuracy: 'exact' };

  const stepMs = Math.max(...filled.map((track) => track.stepMs));
  const points = Math.ceil(longestMs / stepMs) + 1;
  const mainOffsets = main.offsetsEvery(stepMs, points);
  const offsets = mainOffsets.slice();
  let { endMs } = main;
  let accuracy: Reading['accuracy'] = 'exact';
  for (const track of others) {
    await file.pacer.rest();
    const own = track.offsetsEvery(stepMs, points);
    if (isApart(own, mainOffsets, Math.min(track.endMs, main.endMs) / stepMs, Math.ceil(APART_MS / stepMs))) {
      accuracy = 'rough';
      continue;
    }
    await file.pacer.rest();
    // A track that has yet to begin asks for nothing.
    for (let i = 1; i < points; i++) if (own[i]! > own[0]! && own[i]! > offsets[i]!) offsets[i] = own[i]!;
    offsets[0] = Math.min(offsets[0]!, own[0]!);
    endMs = Math.max(endMs, track.endMs);
  }

  await file.pacer.rest();
  const timesMs = new Float64Array(Math.ceil(endMs / stepMs) + 1);
  for (let i = 1; i < timesMs.length; i++) timesMs[i] = Math.min(i * stepMs, endMs);
  return { timeline: new Timeline(timesMs, offsets.slice(0, timesMs.length)), accuracy };
}

function isApart(own: Float64Array, main: Float64Array, sharedSteps: number, slackSteps: number): boolean {
  for (let i = 1; i <= sharedSteps; i++) {
    if (own[i] === own[i - 1]) continue;
    const earliest = main[Math.max(0, i - slackSteps)]! - APART_BYTES;
    const latest = main[Math.min(main.length - 1, i + slackSteps)]! + APART_BYTES;
    if (own[i]! < earliest || own[i]! > latest) return true;
  }
  return false;
}
