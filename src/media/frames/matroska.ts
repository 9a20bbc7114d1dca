// Matroska's tracks and cues. Its frames are found as play comes to them, so it needs no cues.

import { clustersIn } from '../containers/matroska/clusters.js';
import { cueIn, CUES_BYTES_MAX } from '../containers/matroska/cues.js';
import { childrenOf, elementAt, ID, unsignedChild } from '../containers/matroska/elements.js';
import { elementIn, readSegment, type Segment } from '../containers/matroska/segment.js';
import { DamageError, type MediaFile } from '../media-file.js';
import type { Timeline } from '../timeline.js';
import { audioTrackOf, chooseTracks, codecNameOf, videoTrackOf } from './codecs.js';
import { blockReader, type BlockTrack } from './matroska-blocks.js';
import type { KeyIndex, Programme, Track } from './programme.js';

const HEADER_STRIPPING = 3;
/** Cues with a longer gap than this have left key frames out. */
const CUE_GAP_MS_MAX = 60_000;

type Fields = Segment['entries'][number]['fields'];

export async function openMatroska(file: MediaFile, timeline: Timeline): Promise<Programme> {
  const segment = await readSegment(file);
  const { firstCluster, tickMs, endByte } = segment;
  if (firstCluster === undefined) throw new DamageError('has no frames');
  const { chosen, ...description } = chooseTracks(
    segment.entries.map((entry) => ({ ...entry, track: trackOf(entry.fields) })),
  );
  const [opening] = clustersIn(await file.read(firstCluster, 64));
  const originMs = (opening?.ticks ?? 0) * tickMs;
  const blockTracks = chosen.map(({ fields, track }): BlockTrack => ({
    number: unsignedChild(fields, ID.trackNumber) ?? 0,
    shiftMs: -originMs - (unsignedChild(fields, ID.codecDelay) ?? 0) / 1e6,
    frameMs: track.codec === 'aac' ? track.frameMs : 0,
    prefix: strippedOf(fields)!,
  }));
  const { durationMs } = timeline;
  const cued = { ...segment, videoTrack: blockTracks[0]!.number };
  const keys = description.hasPictures ? await keysOf(file, cued, blockTracks[0]!.shiftMs, durationMs) : undefined;
  return {
    ...{ ...description, timeline, keys },
    durationMs: Math.max(durationMs, segment.isTruncated ? 0 : (segment.durationMs ?? 0) - originMs),
    indexBytes: 2 * (keys?.places.byteLength ?? 0),
    frames: blockReader({ tracks: blockTracks, firstCluster, tickMs, endByte }),
  };
}

function bodyOf(fields: Fields, id: number): Buffer | undefined {
  return fields.find((field) => field.id === id)?.body;
}

function trackOf(fields: Fields): Track | string {
  const name = codecNameOf(bodyOf(fields, ID.codecId));
  const config = bodyOf(fields, ID.codecPrivate);
  if (!strippedOf(fields)) return `${name}-compressed-or-encrypted`;
  if (name === 'V_MPEG4/ISO/AVC') return videoTrackOf('h264', config);
  if (name === 'V_MPEGH/ISO/HEVC') return videoTrackOf('h265', config);
  return name.startsWith('A_AAC') && config ? audioTrackOf(config) : name;
}

/** The bytes that are left out from the start of each frame. Undefined for any other encoding. */
function strippedOf(fields: Fields): Buffer | undefined {
  const [encoding, ...others] = childrenOf(bodyOf(fields, ID.contentEncodings) ?? Buffer.alloc(0));
  if (!encoding) return Buffer.alloc(0);
  const compression = childrenOf(bodyOf(childrenOf(encoding.body), ID.contentCompression) ?? Buffer.alloc(0));
  if (others.length > 0 || unsignedChild(compression, ID.compressionAlgorithm) !== HEADER_STRIPPING) return undefined;
  return Buffer.from(bodyOf(compression, ID.compressionSettings) ?? []);
}

/** Nothing if the cues are absent, broken or too far apart. */
async function keysOf(
  file: MediaFile,
  segment: Segment,
  shiftMs: number,
  durationMs: number,
): Promise<KeyIndex | undefined> {
  const cues = await elementIn(file, segment.places.get(ID.cues) ?? Infinity);
  if (cues?.id !== ID.cues || cues.end - cues.bodyStart > CUES_BYTES_MAX) return undefined;
  const body = await file.read(cues.bodyStart, cues.end - cues.bodyStart);
  const [timesMs, places]: [number[], number[]] = [[], []];
  try {
    for (let at = 0; at < body.length;) {
      const point = elementAt(body, at);
      if (!point || point.end > body.length) return undefined;
      at = point.end;
      if (file.pacer.due()) await file.pacer.rest();
      const cue = point.id === ID.cuePoint ? cueIn(body.subarray(point.bodyStart, point.end), segment) : undefined;
      if (!cue) continue;
      const gapMs = cue.timeMs + shiftMs - (timesMs.at(-1) ?? 0);
      if (gapMs < 0 || gapMs > CUE_GAP_MS_MAX || cue.cluster >= segment.endByte) return undefined;
      timesMs.push(cue.timeMs + shiftMs);
      places.push(cue.cluster);
    }
  } catch (error) {
    file.forgive(error);
    return undefined;
  }
  if (durationMs - (timesMs.at(-1) ?? -Infinity) > CUE_GAP_MS_MAX) return undefined;
  return { timesMs: new Float64Array(timesMs), places: new Float64Array(places) };
}
