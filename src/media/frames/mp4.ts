// MP4's frames, by an index of every sample that its movie box lists.

import { countUpTo } from '../../base/sorted.js';
import { findIndex } from '../containers/mp4.js';
import { readMovie, type Movie, type Track as MovieTrack } from '../containers/mp4/movie.js';
import { editsOf, SampleCursor, Table } from '../containers/mp4/sample-tables.js';
import { DamageError, type MediaFile } from '../media-file.js';
import type { Timeline } from '../timeline.js';
import { chooseTracks } from './codecs.js';
import { openFragments } from './mp4-fragments.js';
import { trackOf } from './mp4-sample-entry.js';
import { UnsupportedError, type KeyIndex, type Programme } from './programme.js';
import { readSamples, Samples } from './samples.js';

/** For each track. It is nine hours at 60 frames a second, and takes 50 MB. */
const SAMPLES_MAX = 2_000_000;
/** A track of these is cover art, or a picture for each chapter. */
const STILL_CODECS: readonly unknown[] = ['jpeg', 'png'];

export async function openMp4(file: MediaFile, timeline: Timeline): Promise<Programme> {
  const moov = await findIndex(file);
  if (moov?.type !== 'moov') throw new DamageError('has no index (moov box)');
  const movie = await readMovie(file, moov, ['stsd', 'ctts']);
  const candidates = movie.tracks.map((source) => ({ source, isVideo: source.isVideo, track: trackOf(source) }));
  const moving = candidates.filter(({ track }) => !STILL_CODECS.includes(track));
  const { chosen, ...description } = chooseTracks(moving.length > 0 ? moving : candidates);
  const sources = chosen.map(({ source }) => ({ id: source.id, shiftMs: shiftMsOf(movie, source) }));
  const listed: Samples[] = [];
  for (const [at, { source }] of chosen.entries()) listed.push(await samplesOf(file, source, sources[at]!.shiftMs));
  const listedBytes = listed.reduce((sum, { heldBytes }) => sum + heldBytes, 0);
  if (movie.isFragmented) {
    const fragments = await openFragments(file, { movie, sources, listed, firstByte: moov.end }, timeline);
    return { ...description, ...fragments, timeline, indexBytes: listedBytes };
  }
  if (listed[0]!.count === 0) throw new DamageError('lists no frames');
  return indexed(description, listed, await keysOf(file, listed[0]!), timeline, listedBytes);
}

/** Apart from the opening, so that its closure keeps none of the tables. */
function indexed(
  description: Pick<Programme, 'tracks' | 'hasPictures' | 'unsupportedSound'>,
  listed: readonly Samples[],
  keys: KeyIndex,
  timeline: Timeline,
  listedBytes: number,
): Programme {
  return {
    ...{ ...description, timeline, keys },
    durationMs: Math.max(...listed.map(({ endMs }) => endMs)),
    indexBytes: listedBytes + 2 * keys.places.byteLength,
    frames(cursors, { timeMs, place }, firstTrackOnly) {
      const sound = listed[1];
      const firstSound = sound && place > 0 ? countUpTo(sound.duesMs.subarray(0, sound.count), timeMs - 1) : 0;
      return readSamples(cursors, firstTrackOnly ? listed.slice(0, 1) : listed, [place, firstSound]);
    },
  };
}

/** From the media's time to the title's, by the first edit. RTP has no way to hide frames that later edits cut. */
function shiftMsOf(movie: Movie, track: MovieTrack): number {
  const [edit] = editsOf({ ...movie, isFragmented: false }, track);
  return edit!.playMs - edit!.fromMs;
}

async function samplesOf(file: MediaFile, track: MovieTrack, shiftMs: number): Promise<Samples> {
  const cursor = new SampleCursor(file, track);
  if (cursor.total > SAMPLES_MAX) throw new UnsupportedError('mp4', `has more than ${SAMPLES_MAX} frames in a track`);
  const samples = new Samples(cursor.total);
  const keyFrames = new Table(file, track.parts.get('stss'), 4);
  const delays = new Table(file, track.parts.get('ctts'), 8);
  let [number, keyRow, delayRow, delayedTo, delayMs] = [0, 0, 0, 0, 0];
  while (cursor.advance()) {
    const run = cursor.taken - number;
    const [sizeBytes, durationMs] = [cursor.sizeBytes / run, cursor.durationMs / run];
    for (let at = 0; at < run; at++) {
      number++;
      for (; delayedTo < number && delayRow < delays.rows; delayRow++) {
        delayedTo += delays.cell(delayRow);
        delayMs = (delays.cell(delayRow, 1) | 0) * track.tickMs;
      }
      while (keyRow < keyFrames.rows && keyFrames.cell(keyRow) < number) keyRow++;
      const isKey = keyFrames.rows === 0 || (keyRow < keyFrames.rows && keyFrames.cell(keyRow) === number);
      const offset = cursor.offset + at * sizeBytes;
      if (offset + sizeBytes > file.sizeBytes) return samples;
      samples.add(offset, sizeBytes, cursor.timeMs + at * durationMs + shiftMs, delayMs, durationMs, isKey);
      if (file.pacer.due()) await file.pacer.rest();
    }
    if (file.pacer.due()) await file.pacer.rest();
  }
  return samples;
}

async function keysOf(file: MediaFile, { count, isKey, sizes, duesMs, delaysMs }: Samples): Promise<KeyIndex> {
  const places: number[] = [];
  const timesMs: number[] = [];
  let bytes = 0;
  for (let at = 0; at < count; at++) {
    if (file.pacer.due()) await file.pacer.rest();
    if (!isKey[at]) continue;
    places.push(at);
    timesMs.push(duesMs[at]! + delaysMs[at]!);
    bytes += sizes[at]!;
  }
  return {
    places: new Float64Array(places),
    timesMs: new Float64Array(timesMs),
    meanBytes: bytes / (places.length || 1),
  };
}
