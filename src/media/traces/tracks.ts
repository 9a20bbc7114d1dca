// Collects the frames of a file's tracks in bounded memory, and chooses one track.

import { UsageError } from '../../base/errors.js';
import { counted, listOf } from '../../base/wording.js';
import { FRAMES_MAX, TRACKS_MAX } from './limits.js';

/** Enough to tell 29.97 from 30 through any jitter. */
const TIMES_MAX = 100_000;

/** Stands for the number of a track that the file does not number. */
export const UNNUMBERED = -1;

class Numbers {
  length = 0;
  values = new Float64Array(256);

  push(value: number): void {
    if (this.length === this.values.length) {
      const larger = new Float64Array(Math.min(4 * this.length, FRAMES_MAX));
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.length++] = value;
  }

  toArray(): Float64Array {
    return this.values.slice(0, this.length);
  }
}

interface Track {
  readonly id: number;
  /** Empty where the file does not say. */
  readonly kind: string;
  readonly sizes: Numbers;
  readonly times: Numbers;
  rows: number;
  elapsed: number;
}

export interface ChosenTrack {
  readonly id: number;
  readonly sizes: Float64Array;
  readonly times: Float64Array;
  readonly notes: string[];
}

export class Tracks {
  private readonly tracks: Track[] = [];
  private current: Track | undefined;
  private isKept = false;
  private hasVideo = false;
  private frames = 0;

  constructor(private readonly wanted: number | undefined) {}

  get ids(): number[] {
    return this.tracks.map(({ id }) => id);
  }

  /** `time` and `duration` are NaN where unknown. */
  add(id: number, kind: string, size: number, time: number, duration = NaN): void {
    const track = this.select(id, kind);
    if (!this.isKept) return;
    if (++this.frames > FRAMES_MAX) {
      throw new Error(`has more than the limit of ${FRAMES_MAX.toLocaleString('en')} frames; cut it into parts`);
    }
    track.sizes.push(size);
    if (track.times.length === TIMES_MAX) return;
    if (Number.isFinite(time)) track.times.push(time);
    else if (duration > 0 && track.times.length === track.sizes.length - 1 && (track.elapsed > 0 || track.rows === 1)) {
      track.times.push((track.elapsed += duration));
    }
  }

  /** Adds a layer or a slice to the frame that was added last. */
  addToLast(size: number): void {
    const { sizes } = this.current!;
    if (this.isKept) sizes.values[sizes.length - 1]! += size;
  }

  /** Without a wanted track: the video with the most frames, or else the audio. */
  choose(id = this.wanted): ChosenTrack {
    const { tracks } = this;
    if (tracks.length === 0) throw new Error('holds no frames');
    const isNumbered = tracks[0]!.id !== UNNUMBERED;
    const track = id !== undefined && isNumbered ? tracks.find((each) => each.id === id) : this.likeliest();
    if (!track) {
      const problem = id === undefined ? 'nothing shows which track is the video' : `there is no track ${id}`;
      const found = listOf(tracks.map((each) => `${nameOf(each)} (${counted(each.rows, 'row')})`));
      throw new UsageError(`${problem} among ${found}: choose one with --track`);
    }
    const others = tracks.filter((other) => other !== track);
    const notes = [];
    if (id !== undefined && !isNumbered) notes.push('--track was not used, because the file numbers no tracks.');
    if (track.kind === 'audio' && id === undefined)
      notes.push('There is no video, so the frames are those of the audio.');
    if (others.length > 0) {
      notes.push(
        `Took ${nameOf(track)} and left out ${listOf(others.map(nameOf))}.${isNumbered ? ' --track chooses.' : ''}`,
      );
    }
    return { id: track.id, sizes: track.sizes.toArray(), times: track.times.toArray(), notes };
  }

  private likeliest(): Track | undefined {
    if (this.tracks.length === 1) return this.tracks[0];
    const longest = this.tracks.toSorted((one, other) => other.rows - one.rows);
    const video = longest.find(({ kind }) => kind === 'video');
    // A video of one frame is the cover of an album.
    return video && video.rows > 1 ? video : (longest.find(({ kind }) => kind === 'audio') ?? video);
  }

  private select(id: number, kind: string): Track {
    let track = this.current;
    if (track?.id !== id || track.kind !== kind) {
      track = this.current = this.tracks.find((each) => each.id === id && each.kind === kind) ?? this.open(id, kind);
      const isChosenByNumber = this.wanted !== undefined && id !== UNNUMBERED;
      this.isKept = isChosenByNumber ? id === this.wanted : kind === 'video' || !this.hasVideo;
    }
    if (++track.rows === 2 && kind === 'video') this.hasVideo = true;
    return track;
  }

  private open(id: number, kind: string): Track {
    if (this.tracks.length === TRACKS_MAX) throw new Error(`has more than the limit of ${TRACKS_MAX} tracks`);
    const track = { id, kind, sizes: new Numbers(), times: new Numbers(), rows: 0, elapsed: 0 };
    this.tracks.push(track);
    return track;
  }
}

function nameOf({ id, kind }: Track): string {
  return id === UNNUMBERED ? `the ${kind}` : `${kind} track ${id}`.trim();
}

export const MIXED_TRACKS_NOTE =
  'The list names no tracks, so every packet counts as a frame. If there is audio too, list with -select_streams v:0.';
