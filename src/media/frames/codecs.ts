// Decoder configurations, which MP4 and Matroska store alike (ISO/IEC 14496-15 and 14496-3).

import { DamageError } from '../media-file.js';
import { UnsupportedError, type AudioTrack, type Track, type VideoTrack } from './programme.js';

const CONFIG_BYTES_MAX = 8192;
const SAMPLE_RATES = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];

export function videoTrackOf(codec: VideoTrack['codec'], record: Buffer | undefined): VideoTrack {
  if (!record || record.length > CONFIG_BYTES_MAX) throw new DamageError(`has no usable ${codec} configuration`);
  const parameterSets: Buffer[] = [];
  let at = codec === 'h264' ? 5 : 23;
  const takeSets = (count: number) => {
    for (; count > 0; count--) {
      const end = at + 2 + record.readUInt16BE(at);
      if (end > record.length) throw new DamageError(`has a ${codec} configuration that is cut short`);
      if (end > at + 3) parameterSets.push(Buffer.from(record.subarray(at + 2, end)));
      at = end;
    }
  };
  if (codec === 'h264') {
    takeSets(record.readUInt8(at++) & 0x1f);
    takeSets(record.readUInt8(at++));
  } else {
    for (let arrays = record.readUInt8(22); arrays > 0; arrays--) takeSets(record.readUInt16BE((at += 3) - 2));
  }
  return { codec, parameterSets, lengthBytes: (record.readUInt8(codec === 'h264' ? 4 : 21) & 3) + 1 };
}

export function nalTypeOf(codec: VideoTrack['codec'], firstByte: number): number {
  return codec === 'h264' ? firstByte & 0x1f : (firstByte >> 1) & 0x3f;
}

export function audioTrackOf(config: Buffer | undefined): AudioTrack {
  if (!config || config.length < 2 || config.length > CONFIG_BYTES_MAX) {
    throw new DamageError('has no usable AAC configuration');
  }
  let position = 0;
  const bits = (count: number) => {
    let value = 0;
    for (; count > 0; count--, position++)
      value = 2 * value + (((config[position >> 3] ?? 0) >> (7 - (position & 7))) & 1);
    return value;
  };
  const objectType = bits(5);
  if (objectType === 31) bits(6);
  const rateIndex = bits(4);
  const sampleRate = rateIndex === 15 ? bits(24) : SAMPLE_RATES[rateIndex];
  if (!sampleRate) throw new DamageError('has an AAC configuration with no sample rate');
  const layout = bits(4);
  // Layout 0 is spelt out later in the configuration, where the decoder finds it.
  const channels = layout === 7 ? 8 : layout || 2;
  return { codec: 'aac', config: Buffer.from(config), sampleRate, channels, frameMs: (1000 * 1024) / sampleRate };
}

export interface Candidate {
  readonly isVideo: boolean;
  /** A name stands for a codec that is not supported. */
  readonly track: Track | string;
}

/** The first supported track of pictures, and the first of sound. */
export function chooseTracks<T extends Candidate>(candidates: readonly T[]) {
  const [pictures, sound] = [true, false].map((isVideo) => {
    const ofKind = candidates.filter((each) => each.isVideo === isVideo);
    return ofKind.find(({ track }) => typeof track !== 'string') ?? ofKind[0];
  });
  const first = pictures ?? sound;
  if (!first) throw new DamageError('has no video or audio');
  if (typeof first.track === 'string') throw new UnsupportedError(first.track);
  const chosen = [pictures, sound].filter((each): each is T & { track: Track } => typeof each?.track === 'object');
  return {
    chosen,
    tracks: chosen.map(({ track }): Track => track),
    hasPictures: pictures !== undefined,
    unsupportedSound: typeof sound?.track === 'string' ? sound.track : undefined,
  };
}

/** A codec's name from a file, fit for a status line. */
export function codecNameOf(bytes: Buffer | string | undefined): string {
  const name = (bytes ?? '').toString().slice(0, 40);
  return name.replace(/[^\w./-]/g, '') || 'unknown';
}
