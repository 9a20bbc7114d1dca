// The frame sizes of a media file. mediabunny needs nothing installed; ffprobe reads what it cannot.

import { spawn } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { codeOf, messageOf } from '../../base/errors.js';
import { findFfprobe } from '../ffprobe.js';
import { forEachLine } from './lines.js';
import type { Reading, TraceOptions } from './trace.js';
import { Tracks } from './tracks.js';

const STALL_MS = 20_000;
const FRAMES_PER_REPORT = 256;

const FFPROBE_ARGUMENTS = [
  ...['-v', 'quiet', '-max_alloc', String(256 << 20), '-protocol_whitelist', 'file', '-of', 'csv'],
  ...['-show_entries', 'packet=codec_type,stream_index,pts_time,dts_time,size'],
];
const PACKET = /^packet,(\w+),(\d+),([^,]+),([^,]+),(\d+)/;

/** Counts a packet's bytes towards the progress. */
type OnBytes = (bytes: number) => void;

export async function readMediaFrames(
  path: string,
  options: TraceOptions,
  onProgress: (share: number) => void,
): Promise<Reading> {
  const { size: fileBytes } = await stat(path);
  const progress = (): OnBytes => {
    let [frames, totalBytes] = [0, 0];
    return (bytes) => {
      totalBytes += bytes;
      if (++frames % FRAMES_PER_REPORT === 0) onProgress(Math.min(1, totalBytes / fileBytes));
    };
  };
  const ffprobe = await findFfprobe();
  // Track numbers are ffprobe's, which counts the subtitle and data tracks that mediabunny hides.
  const prefersFfprobe = options.track !== undefined && ffprobe !== undefined;
  let failure = 'its format is unknown';
  if (!prefersFfprobe) {
    try {
      return readingOf(await demux(path, options, progress()), 'mediabunny');
    } catch (error) {
      if (codeOf(error) !== undefined) throw error;
      failure = messageOf(error).replace(/\.$/, '');
    }
  }
  if (ffprobe === undefined) {
    throw new Error(`is not text, and cannot be read as media without ffprobe (${failure}); install FFmpeg`);
  }
  return readingOf(await probe(ffprobe, path, options, progress()), 'ffprobe');
}

function readingOf(tracks: Tracks, reader: string): Reading {
  const { sizes, times, notes } = tracks.choose();
  return {
    format: 'media',
    sizes,
    unit: { value: 'bytes', reason: 'they come from the container' },
    times,
    timeUnit: 's',
    timeSource: 'the times of the packets',
    notes: [`Frame sizes are those of one track's packets, in decode order, as ${reader} reads them.`, ...notes],
  };
}

async function demux(path: string, options: TraceOptions, onBytes: OnBytes): Promise<Tracks> {
  const library = await import('mediabunny');
  library.Logging.level = library.LogLevel.Silent;
  // Playlists are left out, since they lead to other files and hosts.
  const { MP4, QTFF, MATROSKA, WEBM, MPEG_TS, OGG, FLAC, MP3, ADTS } = library;
  const formats = [MP4, QTFF, MATROSKA, WEBM, MPEG_TS, OGG, FLAC, MP3, ADTS];
  const input = new library.Input({ source: new library.FilePathSource(path), formats });
  try {
    const all = await input.getTracks();
    const hasVideo = all.some((track) => track.isVideoTrack());
    // In these containers mediabunny leaves out a video whose codec it does not know.
    const format = await input.getFormat();
    if (!hasVideo && (format === MPEG_TS || format === OGG)) throw new Error('it may hold video of an older codec');
    const tracks = new Tracks(options.track);
    for (const [index, track] of all.entries()) {
      const sink = new library.EncodedPacketSink(track);
      const isWanted = options.track === undefined ? track.isVideoTrack() || !hasVideo : index === options.track;
      for await (const packet of sink.packets(undefined, undefined, { metadataOnly: true })) {
        tracks.add(index, track.type, packet.byteLength, packet.timestamp);
        onBytes(packet.byteLength);
        // One packet is enough to name a track among those left out.
        if (!isWanted) break;
      }
    }
    if (tracks.ids.length === 0) throw new Error('no frames were found');
    return tracks;
  } finally {
    input.dispose();
  }
}

async function probe(program: string, path: string, options: TraceOptions, onBytes: OnBytes): Promise<Tracks> {
  const child = spawn(program, [...FFPROBE_ARGUMENTS, `file:${resolve(path)}`], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const status = new Promise<number | null>((done) => child.on('error', () => done(null)).on('close', done));
  const watchdog = setTimeout(() => child.kill('SIGKILL'), STALL_MS);
  const tracks = new Tracks(options.track);
  try {
    await forEachLine(child.stdout.setEncoding('latin1'), (text) => {
      const [, kind, index, pts, dts, size] = PACKET.exec(text) ?? [];
      if (kind === undefined) return;
      watchdog.refresh();
      tracks.add(Number(index), kind, Number(size), Number(dts === 'N/A' ? pts : dts));
      onBytes(Number(size));
    });
    const code = await status;
    if (code === null) throw new Error('could not be read: ffprobe failed to start, crashed or stopped answering');
    if (code !== 0 || tracks.ids.length === 0) throw new Error('is neither text nor media that ffprobe can read');
    return tracks;
  } finally {
    clearTimeout(watchdog);
    child.kill('SIGKILL');
  }
}
