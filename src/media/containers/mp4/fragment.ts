// One movie fragment: the runs of samples that its moof box lists.

import { DamageError, type MediaFile } from '../../media-file.js';
import { childrenOf, word, wordBytes, type Box } from './boxes.js';
import type { Movie, Track } from './movie.js';

const MOOF_BYTES_MAX = 8 << 20;
const SAMPLES_MAX = 1_000_000;

/** The flags that say which fields a tfhd box, and a trun box, has. */
const HEADER = { baseOffset: 0x1, description: 0x2, ticks: 0x8, size: 0x10, flags: 0x20, baseIsMoof: 0x2_0000 };
const RUN = { offset: 0x1, firstFlags: 0x4, ticks: 0x100, size: 0x200, flags: 0x400, composition: 0x800 };
const NOT_KEY_FRAME = 0x1_0000;

export interface FragmentListener {
  /** A track's samples follow. `clockMs` is the decoding time of the first, if the fragment states it. */
  begin(track: Track, clockMs: number | undefined): void;
  /** `delayMs` is how long after its decoding it is shown. */
  sample(durationMs: number, offset: number, sizeBytes: number, isKeyFrame: boolean, delayMs: number): void;
}

/** Reads optional 32-bit fields, one after another. */
class Fields {
  readonly present: number;
  at = 8;

  constructor(private readonly body: Buffer) {
    if (body.length < this.at) throw new DamageError('has a fragment with a short header');
    this.present = body.readUIntBE(1, 3);
  }

  next(flag: number, otherwise: number): number {
    if (!(this.present & flag)) return otherwise;
    if (this.at + 4 > this.body.length) throw new DamageError('has a fragment that is shorter than it says');
    this.at += 4;
    return this.body.readUInt32BE(this.at - 4);
  }
}

export async function readFragment(
  file: Pick<MediaFile, 'read' | 'pacer' | 'sizeBytes'>,
  movie: Movie,
  moof: Box,
  listener: FragmentListener,
): Promise<void> {
  if (moof.end - moof.start > MOOF_BYTES_MAX) throw new DamageError('has a moof box that is too large to read');
  let offset = moof.start;
  let samples = 0;
  for (const traf of childrenOf(await file.read(moof.bodyStart, moof.end - moof.bodyStart))) {
    await file.pacer.rest();
    const boxes = traf.type === 'traf' ? childrenOf(traf.body) : [];
    const tfhd = boxes.find(({ type }) => type === 'tfhd')?.body;
    if (!tfhd) continue;
    const header = new Fields(tfhd);
    const track = movie.tracks.find(({ id }) => id === tfhd.readUInt32BE(4));
    const statedBase = header.next(HEADER.baseOffset, 0) * 2 ** 32 + header.next(HEADER.baseOffset, 0);
    const base =
      header.present & HEADER.baseOffset ? statedBase : header.present & HEADER.baseIsMoof ? moof.start : offset;
    header.next(HEADER.description, 0);
    const usualTicks = header.next(HEADER.ticks, track?.defaults.ticks ?? 0);
    const usualBytes = header.next(HEADER.size, track?.defaults.sizeBytes ?? 0);
    const usualFlags = header.next(HEADER.flags, track?.defaults.flags ?? 0);

    const tfdt = boxes.find(({ type }) => type === 'tfdt')?.body;
    if (track)
      listener.begin(track, tfdt && tfdt.length >= 4 + wordBytes(tfdt) ? word(tfdt, 4) * track.tickMs : undefined);
    offset = base;
    for (const { body } of boxes.filter(({ type }) => type === 'trun')) {
      const run = new Fields(body);
      if (run.present & RUN.offset) offset = base + (run.next(RUN.offset, 0) | 0);
      const firstFlags = run.next(RUN.firstFlags, usualFlags);
      const count = body.readUInt32BE(4);
      samples += count;
      if (samples > Math.min(SAMPLES_MAX, file.sizeBytes)) throw new DamageError('has a fragment of too many samples');
      for (let sample = 0; sample < count; sample++) {
        const ticks = run.next(RUN.ticks, usualTicks);
        const sizeBytes = run.next(RUN.size, usualBytes);
        const flags = run.next(RUN.flags, sample === 0 ? firstFlags : usualFlags);
        const delayMs = (run.next(RUN.composition, 0) | 0) * (track?.tickMs ?? 0);
        if (track)
          listener.sample(Math.max(0, ticks | 0) * track.tickMs, offset, sizeBytes, !(flags & NOT_KEY_FRAME), delayMs);
        offset += sizeBytes;
        if (file.pacer.due()) await file.pacer.rest();
      }
    }
  }
}

export interface FragmentOutline {
  readonly track: Track;
  /** Absent if the fragment does not state its time. */
  readonly clockMs: number | undefined;
  durationMs: number;
  keyFrames: number;
}

/** What a fragment holds of each track. */
export async function outlineFragment(file: MediaFile, movie: Movie, moof: Box): Promise<FragmentOutline[]> {
  const outlines: FragmentOutline[] = [];
  await readFragment(file, movie, moof, {
    begin(track, clockMs) {
      outlines.push({ track, clockMs, durationMs: 0, keyFrames: 0 });
    },
    sample(durationMs, _offset, _sizeBytes, isKeyFrame) {
      outlines.at(-1)!.durationMs += durationMs;
      if (isKeyFrame) outlines.at(-1)!.keyFrames++;
    },
  });
  return outlines;
}
