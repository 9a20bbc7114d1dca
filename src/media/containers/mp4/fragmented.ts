// The timeline of a fragmented MP4: from an index if it has a good one, else from every fragment.

import { Landmarks } from '../../landmarks.js';
import { DamageError, SMALL_READ_BYTES, type MediaFile } from '../../media-file.js';
import { SAMPLED_READS_MAX } from '../../stamp-survey.js';
import { READ_BYTES_MAX } from '../../survey.js';
import type { Timeline } from '../../timeline.js';
import { indexAccuracy, type Reading } from '../container.js';
import { boxIn, searchBox, type Box } from './boxes.js';
import { fromRandomAccess, fromSegmentIndex, type Opening } from './fragment-index.js';
import { outlineFragment, readFragment, type FragmentListener } from './fragment.js';
import type { Movie, Track } from './movie.js';
import { combineTracks, type TrackDemand } from './track-demand.js';

/** A fragment whose stated time is further than this from the end of the one before follows a discontinuity. */
const GAP_MS_MAX = 60_000;

/** Between one fragment and the next. */
const OTHER_BOXES_MAX = 256;

const OPENING_FRAGMENTS_MAX = 64;

/** `demands` hold the samples that the movie box lists, and `offset` is where that box ends. */
export async function surveyFragments(
  file: MediaFile,
  movie: Movie,
  demands: TrackDemand[],
  offset: number,
): Promise<Reading> {
  const firstByte = Math.min(...demands.map((demand) => demand.firstByte));
  const durationMs = (demands.find(({ isVideo }) => isVideo) ?? demands[0]!).endMs;
  const opening = firstByte < Infinity ? { firstByte, durationMs } : undefined;
  const { moof, sidx } = await nextFragment(file, offset);
  if (!moof) return opening === undefined ? { accuracy: 'nothing to play' } : combineTracks(file, demands);

  // The fragments tell more than an index, and here they cost no more reads.
  if (file.sizeBytes > SMALL_READ_BYTES + READ_BYTES_MAX) {
    const indexed = await fromIndex(file, movie, moof, opening === undefined ? sidx : undefined, opening);
    if (indexed && (indexed.accuracy === 'exact' || !file.mayScan)) return indexed;
  }
  if (!file.mayScan) return { timeline: await estimate(file, movie, moof, opening), accuracy: 'provisional' };
  await walk(file, movie, demands, moof);
  return combineTracks(file, demands);
}

async function fromIndex(
  file: MediaFile,
  movie: Movie,
  first: Box,
  sidx: Box | undefined,
  opening: Opening | undefined,
): Promise<Reading | undefined> {
  try {
    const video = (await outlineFragment(file, movie, first)).find(({ track }) => track.isVideo);
    const timeline = (sidx && (await fromSegmentIndex(file, sidx))) ?? (await fromRandomAccess(file, movie, opening));
    return timeline && { timeline, accuracy: indexAccuracy(timeline, video !== undefined && video.keyFrames <= 1) };
  } catch (error) {
    file.forgive(error);
    return undefined;
  }
}

/** The next moof box from `offset` on, and the first segment index on the way. */
async function nextFragment(file: MediaFile, offset: number, aheadBytes = SMALL_READ_BYTES) {
  let sidx: Box | undefined;
  for (let count = 0; offset < file.sizeBytes; count++) {
    const box = await boxIn(file, offset, offset + aheadBytes);
    if (!box || box.end > file.sizeBytes || count === OTHER_BOXES_MAX) {
      const moof = await searchFragment(file, offset + 8);
      if (!moof && (box || offset + 16 > file.sizeBytes)) file.noteTruncation();
      else file.noteDamage(`has a broken box near byte ${offset}`);
      return { moof, sidx };
    }
    if (box.type === 'moof') return { moof: box, sidx };
    if (box.type === 'sidx') sidx ??= box;
    offset = box.end;
  }
  return { moof: undefined, sidx };
}

async function searchFragment(file: MediaFile, offset: number): Promise<Box | undefined> {
  const end = file.mayScan ? file.sizeBytes : Math.min(file.sizeBytes, offset + READ_BYTES_MAX);
  return searchBox(file, 'moof', 'mfhd', offset, end);
}

/** Adds the samples of every fragment to `demands`. */
async function walk(file: MediaFile, movie: Movie, demands: TrackDemand[], first: Box): Promise<void> {
  const listener = new DemandListener(file, movie.tracks, demands);
  let previousStart = 0;
  for (let moof: Box | undefined = first; moof;) {
    await readFragment(file, movie, moof, listener).catch((error: unknown) => file.forgive(error));
    if (listener.samples > file.sizeBytes) throw new DamageError('lists more samples than it has bytes');
    // Where fragments are small, one long read passes several for little more than the price of one seek.
    const isDense: boolean = moof.start - previousStart < READ_BYTES_MAX / 2;
    previousStart = moof.start;
    ({ moof } = await nextFragment(file, moof.end, isDense ? READ_BYTES_MAX : SMALL_READ_BYTES));
  }
}

class DemandListener implements FragmentListener {
  samples = 0;
  /** For each track, the play time of its next sample. */
  private readonly nextMs: number[];
  private current = 0;
  /** The stated time at which play time is zero. */
  private originMs: number | undefined;

  constructor(
    private readonly file: MediaFile,
    private readonly tracks: readonly Track[],
    private readonly demands: readonly TrackDemand[],
  ) {
    this.nextMs = demands.map(({ endMs }) => endMs);
  }

  begin(track: Track, clockMs: number | undefined): void {
    this.current = this.tracks.indexOf(track);
    if (clockMs === undefined) return;
    const expectedMs = this.nextMs[this.current]!;
    this.originMs ??= clockMs - expectedMs;
    const statedMs = clockMs - this.originMs;
    if (statedMs > expectedMs && statedMs < Math.max(...this.nextMs) + GAP_MS_MAX) this.nextMs[this.current] = statedMs;
  }

  sample(durationMs: number, offset: number, sizeBytes: number): void {
    const timeMs = this.nextMs[this.current]!;
    if (offset < 0 || offset + sizeBytes > this.file.sizeBytes) {
      this.file.noteDamage('is cut short, or lists samples beyond its end');
    } else {
      this.demands[this.current]!.add(timeMs, durationMs, offset, sizeBytes);
    }
    this.nextMs[this.current] = timeMs + durationMs;
    this.samples++;
  }
}

/** From the first few fragments, and one near the end if one can be found there, or else the stated duration. */
async function estimate(
  file: MediaFile,
  movie: Movie,
  first: Box,
  opening: Opening | undefined,
): Promise<Timeline | undefined> {
  const marks = new Landmarks(file.sizeBytes);
  if (opening !== undefined) marks.add(0, opening.firstByte);
  const nextMs = new Map<Track, number>();
  try {
    let moof: Box | undefined = first;
    for (let count = 0; moof && count < OPENING_FRAGMENTS_MAX; count++) {
      for (const { track, clockMs, durationMs } of await outlineFragment(file, movie, moof)) {
        const timeMs = clockMs ?? nextMs.get(track) ?? 0;
        marks.add(timeMs, moof.start);
        nextMs.set(track, timeMs + durationMs);
      }
      moof = file.reads < SAMPLED_READS_MAX - 2 ? (await nextFragment(file, moof.end)).moof : undefined;
    }
    const late = await searchFragment(file, Math.max(first.end, file.sizeBytes - READ_BYTES_MAX));
    const clockMs = late && (await outlineFragment(file, movie, late))[0]?.clockMs;
    if (late && clockMs !== undefined && clockMs >= Math.min(...nextMs.values())) {
      marks.add(clockMs, late.start);
      return marks.finish();
    }
  } catch (error) {
    file.forgive(error);
  }
  return marks.finish(movie.fragmentedMs);
}
