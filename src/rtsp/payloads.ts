/**
 * How each codec is described in SDP and cut into RTP payloads: H.264 by RFC 6184, H.265 by RFC 7798, AAC by RFC 3640
 * and transport streams by RFC 2250. npm's RTP packages are WebRTC stacks, clients or native addons. None has a sender
 * for all four, and mediabunny writes only containers.
 */
import { PACKET_BYTES } from '../media/containers/mpeg-ts.js';
import { nalTypeOf } from '../media/frames/codecs.js';
import type { AudioTrack, Track, VideoTrack } from '../media/frames/programme.js';

/** With the headers of RTP, UDP and IPv6, this leaves room for a tunnel in Ethernet's 1500 bytes. */
export const PAYLOAD_BYTES_MAX = 1380;
const TS_PAYLOAD_BYTES = 7 * PACKET_BYTES;
const VIDEO_CLOCK_HZ = 90_000;
/** The size of a frame is stated in 13 bits. */
const AAC_FRAME_BYTES_MAX = 8191;
/** A frame has a few hundred slices at most. */
const NAL_UNITS_MAX = 4096;
/** From here on, types mean RTP's own structures. A file's use of them, as for Dolby Vision, cannot be sent. */
const RTP_NAL_TYPES = { h264: 24, h265: 48 };
const NONE: readonly number[] = [];

export interface Payload {
  readonly header: readonly number[];
  readonly bytes: Buffer;
}

export interface PayloadFormat {
  readonly media: 'video' | 'audio';
  readonly type: number;
  readonly clockHz: number;
  /** The values of SDP's rtpmap and fmtp. */
  readonly encoding: string;
  readonly parameters?: string;
  /** Whether a frame's last packet has the marker bit. */
  readonly marksFrames: boolean;
  /** `isEntry` says that the decoder cannot build on what came before. */
  cut(frame: Buffer, isEntry: boolean): Payload[];
}

export function formatOf(track: Track): PayloadFormat {
  if (track.codec === 'aac') return audioFormatOf(track);
  if (track.codec !== 'mp2t') return videoFormatOf(track);
  return {
    ...{ media: 'video', type: 33, clockHz: VIDEO_CLOCK_HZ, encoding: `MP2T/${VIDEO_CLOCK_HZ}`, marksFrames: false },
    cut: (frame) => piecesOf(frame, TS_PAYLOAD_BYTES).map((bytes) => ({ header: NONE, bytes })),
  };
}

function audioFormatOf({ sampleRate, channels, config }: AudioTrack): PayloadFormat {
  const layout = 'mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3';
  return {
    ...{ media: 'audio', type: 97, clockHz: sampleRate, marksFrames: true },
    encoding: `MPEG4-GENERIC/${sampleRate}/${channels}`,
    parameters: `streamtype=5;profile-level-id=1;${layout};config=${config.toString('hex')}`,
    cut(frame) {
      if (frame.length > AAC_FRAME_BYTES_MAX) return [];
      const header = [0, 16, frame.length >> 5, (frame.length & 0x1f) << 3];
      return piecesOf(frame, PAYLOAD_BYTES_MAX - header.length).map((bytes) => ({ header, bytes }));
    },
  };
}

function videoFormatOf(track: VideoTrack): PayloadFormat {
  const { codec, parameterSets } = track;
  return {
    ...{ media: 'video', type: 96, clockHz: VIDEO_CLOCK_HZ, marksFrames: true },
    encoding: `${codec.toUpperCase()}/${VIDEO_CLOCK_HZ}`,
    parameters: videoParametersOf(track),
    cut(frame, isEntry) {
      const units = nalUnitsOf(frame, track);
      // Not every player takes them from the description. A delimiter must stay the first of its frame.
      const hasDelimiter = nalTypeOf(codec, units[0]?.[0] ?? 0) === (codec === 'h264' ? 9 : 35);
      if (isEntry) units.splice(Number(hasDelimiter), 0, ...parameterSets);
      return units.flatMap((unit) =>
        unit.length > PAYLOAD_BYTES_MAX ? fragmentsOf(codec, unit) : { header: NONE, bytes: unit },
      );
    },
  };
}

function videoParametersOf({ codec, parameterSets }: VideoTrack): string {
  const setsOf = (...types: number[]) => parameterSets.filter((set) => types.includes(nalTypeOf(codec, set[0]!)));
  const listOf = (...types: number[]) => setsOf(...types).map((set) => set.toString('base64'));
  const fields =
    codec === 'h264'
      ? {
          'packetization-mode': 1,
          'profile-level-id': setsOf(7)[0]?.toString('hex', 1, 4),
          'sprop-parameter-sets': listOf(7, 8).join(),
        }
      : { 'sprop-vps': listOf(32).join(), 'sprop-sps': listOf(33).join(), 'sprop-pps': listOf(34).join() };
  return Object.entries<string | number | undefined>(fields)
    .flatMap(([name, value]) => (value ? `${name}=${value}` : []))
    .join(';');
}

/** A unit that overruns the frame is left out, with all that follows it. */
function nalUnitsOf(frame: Buffer, { codec, lengthBytes }: VideoTrack): Buffer[] {
  const units = [];
  for (let at = 0, count = 0; at + lengthBytes < frame.length && count < NAL_UNITS_MAX; count++) {
    const start = at + lengthBytes;
    at = start + frame.readUIntBE(at, lengthBytes);
    if (at > start && at <= frame.length && nalTypeOf(codec, frame[start]!) < RTP_NAL_TYPES[codec])
      units.push(frame.subarray(start, at));
  }
  return units;
}

function fragmentsOf(codec: VideoTrack['codec'], unit: Buffer): Payload[] {
  const first = unit[0]!;
  const indicator = codec === 'h264' ? [(first & 0xe0) | 28] : [(first & 0x81) | (49 << 1), unit[1]!];
  const pieces = piecesOf(unit.subarray(indicator.length), PAYLOAD_BYTES_MAX - indicator.length - 1);
  return pieces.map((bytes, at) => {
    const ends = (at === 0 ? 0x80 : 0) | (at === pieces.length - 1 ? 0x40 : 0);
    return { header: [...indicator, ends | nalTypeOf(codec, first)], bytes };
  });
}

function piecesOf(bytes: Buffer, pieceBytes: number): Buffer[] {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieceBytes) pieces.push(bytes.subarray(at, at + pieceBytes));
  return pieces;
}
