// The codec of an MP4 track, from its sample description.

import { parseBox } from '../containers/mp4/boxes.js';
import type { Track as MovieTrack } from '../containers/mp4/movie.js';
import { audioTrackOf, codecNameOf, videoTrackOf } from './codecs.js';
import type { Track } from './programme.js';

const VIDEO_FIELDS_BYTES = 78;
/** By the version of QuickTime's sound description. */
const AUDIO_FIELDS_BYTES = [28, 44, 64];
const CHILDREN_MAX = 64;
const TAG = { stream: 3, decoder: 4, specific: 5 };
/** MPEG-4 audio, and the three profiles of MPEG-2's AAC. */
const AAC_OBJECT_TYPES = [0x40, 0x66, 0x67, 0x68];
const OTHER_OBJECT_TYPES: Partial<Record<number, string>> = { 0x69: 'mp3', 0x6b: 'mp3', 0xa9: 'dts', 0xdd: 'vorbis' };

/** Gives the codec's name if it is not supported. */
export function trackOf({ parts }: MovieTrack): Track | string {
  const entries = parts.get('stsd')?.subarray(8) ?? Buffer.alloc(0);
  const entry = parseBox(entries, 0, entries.length);
  const body = entries.subarray(entry?.bodyStart, entry?.end);
  switch (entry?.type) {
    case 'avc1':
    case 'avc3':
      return videoTrackOf('h264', childOf(body.subarray(VIDEO_FIELDS_BYTES), 'avcC'));
    case 'hvc1':
    case 'hev1':
      return videoTrackOf('h265', childOf(body.subarray(VIDEO_FIELDS_BYTES), 'hvcC'));
    case 'mp4a': {
      const children = body.subarray(AUDIO_FIELDS_BYTES[body.readUInt16BE(8)] ?? AUDIO_FIELDS_BYTES[0]);
      const esds = childOf(childOf(children, 'wave') ?? children, 'esds');
      return esds ? soundOf(esds) : 'mp4a';
    }
    default:
      return codecNameOf(entry?.type);
  }
}

/** QuickTime may end the children with padding, so whatever is no box ends the search. */
function childOf(children: Buffer, type: string): Buffer | undefined {
  for (let at = 0, count = 0; count < CHILDREN_MAX; count++) {
    const box = parseBox(children.subarray(at), at, children.length);
    if (!box || box.type === type) return box && children.subarray(box.bodyStart, box.end);
    at = box.end;
  }
  return undefined;
}

/** ISO/IEC 14496-1, section 7.2.6. */
function soundOf(esds: Buffer): Track | string {
  const stream = descriptorIn(esds.subarray(4), TAG.stream);
  if (!stream) return 'mp4a';
  const flags = stream.readUInt8(2);
  let at = flags & 0x80 ? 5 : 3;
  if (flags & 0x40) at += 1 + stream.readUInt8(at);
  const decoder = descriptorIn(stream.subarray(flags & 0x20 ? at + 2 : at), TAG.decoder);
  const type = decoder?.[0] ?? 0;
  if (!decoder || !AAC_OBJECT_TYPES.includes(type)) return OTHER_OBJECT_TYPES[type] ?? `mp4a.${type.toString(16)}`;
  return audioTrackOf(descriptorIn(decoder.subarray(13), TAG.specific));
}

function descriptorIn(bytes: Buffer, tag: number): Buffer | undefined {
  if (bytes[0] !== tag) return undefined;
  let [at, length] = [1, 0];
  do length = 128 * length + (bytes.readUInt8(at) & 0x7f);
  while (bytes[at++]! & 0x80 && at < 5);
  return bytes.subarray(at, at + length);
}
