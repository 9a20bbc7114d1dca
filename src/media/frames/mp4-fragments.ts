// A fragmented MP4's frames. Each fragment is indexed as play comes to it.

import { parseBox, type Box } from '../containers/mp4/boxes.js';
import { readFragment } from '../containers/mp4/fragment.js';
import type { Movie } from '../containers/mp4/movie.js';
import { SMALL_READ_BYTES, type MediaFile } from '../media-file.js';
import { Pacer } from '../pacer.js';
import type { Timeline } from '../timeline.js';
import { UnsupportedError, type Cursor, type Programme } from './programme.js';
import { readSamples, Samples } from './samples.js';

/** Holds a moof box's header and that of its first child. */
const LOOK_BYTES = 16;
const FRAGMENT_SAMPLES_MAX = 100_000;

interface Layout {
  readonly movie: Movie;
  /** The chosen tracks, and what to add to their times. */
  readonly sources: readonly { readonly id: number; readonly shiftMs: number }[];
  /** Samples that the movie box itself lists. */
  readonly listed: readonly Samples[];
  readonly firstByte: number;
}

export async function openFragments(
  file: MediaFile,
  layout: Layout,
  timeline: Timeline,
): Promise<Pick<Programme, 'frames' | 'durationMs'>> {
  const fragments = new Fragments(layout, file.sizeBytes);
  const moof = await fragments.next(file, layout.firstByte);
  const opening = moof ? await fragments.samplesOf(file, moof) : [];
  const filled = [...layout.listed, ...opening].filter(({ count }) => count > 0);
  // A recording's clock may begin anywhere.
  const originMs = Math.max(0, Math.min(...filled.map(({ duesMs }) => duesMs[0]!)));
  if (originMs < Infinity) fragments.originMs = originMs;
  fragments.firstMoof = moof?.start ?? file.sizeBytes;
  // The timeline goes by decoding, and the last picture is shown later than that.
  const delayMs = Math.max(0, filled[0]?.delaysMs[0] ?? 0);
  return { frames: fragments.frames, durationMs: timeline.durationMs + delayMs };
}

class Fragments {
  originMs = 0;
  firstMoof = 0;

  constructor(
    private readonly layout: Layout,
    private readonly sizeBytes: number,
  ) {}

  readonly frames: Programme['frames'] = (...asked) => this.read(...asked);

  /** The first fragment from `offset` on, by the chain of boxes or, where that breaks, by a search. */
  async next(cursor: Cursor, offset: number): Promise<Box | undefined> {
    while (offset < this.sizeBytes) {
      const box = parseBox(await cursor.read(offset, LOOK_BYTES), offset, this.sizeBytes);
      if (!box) return this.search(cursor, offset + 1);
      if (box.type === 'moof') return box.end <= this.sizeBytes ? box : undefined;
      offset = box.end;
    }
    return undefined;
  }

  async samplesOf(cursor: Cursor, moof: Box): Promise<Samples[]> {
    const { movie, sources } = this.layout;
    const rows = sources.map((): Parameters<Samples['add']>[] => []);
    let current: (typeof rows)[number] | undefined;
    let dueMs = 0;
    const file = { read: cursor.read.bind(cursor), pacer: new Pacer(), sizeBytes: this.sizeBytes };
    await readFragment(file, movie, moof, {
      begin: (track, clockMs) => {
        const at = sources.findIndex(({ id }) => id === track.id);
        current = rows[at];
        if (!current) return;
        if (clockMs === undefined) throw new UnsupportedError('mp4', 'has fragments that state no time (tfdt box)');
        dueMs = clockMs + sources[at]!.shiftMs - this.originMs;
      },
      sample(durationMs, offset, sizeBytes, isKey, delayMs) {
        if ((current?.push([offset, sizeBytes, dueMs, delayMs, durationMs, isKey]) ?? 0) > FRAGMENT_SAMPLES_MAX) {
          throw new UnsupportedError('mp4', `has a fragment of more than ${FRAGMENT_SAMPLES_MAX} frames`);
        }
        dueMs += durationMs;
      },
    });
    return rows.map((ofTrack) => {
      const samples = new Samples(ofTrack.length);
      for (const row of ofTrack) samples.add(...row);
      return samples;
    });
  }

  private async *read(...[cursors, { place }, firstTrackOnly]: Parameters<Programme['frames']>) {
    const { main, side } = cursors;
    const wanted = (tracks: readonly Samples[]) => (firstTrackOnly ? tracks.slice(0, 1) : tracks);
    if (place < this.firstMoof) yield* readSamples(cursors, wanted(this.layout.listed), [], 0);
    let moof = await (place <= this.firstMoof ? this.next(main, this.firstMoof) : this.search(main, place));
    while (moof) {
      const { start } = moof;
      let { end } = moof;
      let tracks = wanted(await this.samplesOf(main, moof));
      // Some files give each track a fragment of its own. The two are played together.
      const following = tracks[1]?.count === 0 ? await this.next(side, end) : undefined;
      const [pictures, sound] = following ? await this.samplesOf(side, following) : [];
      if (following && pictures?.count === 0) [tracks, end] = [[tracks[0]!, sound!], following.end];
      const after = await this.endOfMedia(following && end === following.end ? side : main, end);
      yield* readSamples(cursors, tracks, [], start);
      moof = await this.next(main, after);
    }
  }

  /** Looked up before the samples are read, so that the cursor need not come back for it. */
  private async endOfMedia(cursor: Cursor, offset: number): Promise<number> {
    const box = parseBox(await cursor.read(offset, LOOK_BYTES), offset, this.sizeBytes);
    return box?.type === 'mdat' ? box.end : offset;
  }

  private async search(cursor: Cursor, offset: number): Promise<Box | undefined> {
    for (; offset < this.sizeBytes; offset += SMALL_READ_BYTES - LOOK_BYTES) {
      const bytes = await cursor.read(offset, SMALL_READ_BYTES);
      for (let at = bytes.indexOf('moof', 4); at >= 0; at = bytes.indexOf('moof', at + 4)) {
        if (bytes.toString('latin1', at + 8, at + 12) !== 'mfhd') continue;
        const box = parseBox(bytes.subarray(at - 4), offset + at - 4, this.sizeBytes);
        if (box && box.end <= this.sizeBytes) return box;
      }
    }
    return undefined;
  }
}
