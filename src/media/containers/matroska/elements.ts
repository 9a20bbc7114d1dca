// EBML (RFC 8794), and the elements of Matroska (RFC 9559) that bear on time and place.

import { DamageError } from '../../media-file.js';

export const ID = {
  ebml: 0x1a45dfa3,
  segment: 0x18538067,
  seekHead: 0x114d9b74,
  seek: 0x4dbb,
  seekId: 0x53ab,
  seekPosition: 0x53ac,
  info: 0x1549a966,
  timestampScale: 0x2ad7b1,
  duration: 0x4489,
  tracks: 0x1654ae6b,
  trackEntry: 0xae,
  trackNumber: 0xd7,
  trackType: 0x83,
  codecId: 0x86,
  codecPrivate: 0x63a2,
  codecDelay: 0x56aa,
  contentEncodings: 0x6d80,
  contentCompression: 0x5034,
  compressionAlgorithm: 0x4254,
  compressionSettings: 0x4255,
  cues: 0x1c53bb6b,
  cuePoint: 0xbb,
  cueTime: 0xb3,
  cueTrackPositions: 0xb7,
  cueTrack: 0xf7,
  cueClusterPosition: 0xf1,
  cueRelativePosition: 0xf0,
  cluster: 0x1f43b675,
  timestamp: 0xe7,
  position: 0xa7,
  previousSize: 0xab,
  simpleBlock: 0xa3,
  blockGroup: 0xa0,
  block: 0xa1,
  referenceBlock: 0xfb,
  chapters: 0x1043a770,
  tags: 0x1254c367,
  attachments: 0x1941a469,
  void: 0xec,
  checksum: 0xbf,
} as const;

export const HEADER_BYTES_MAX = 12;
const CHILDREN_MAX = 1024;

export interface Element {
  readonly id: number;
  readonly bodyStart: number;
  /** Infinity where the size is unknown, as in a live recording. */
  readonly end: number;
}

/** The length of the variable-size integer that begins with `byte`. Over 8 is invalid. */
export function integerBytes(byte: number | undefined): number {
  return Math.clz32(byte ?? 0) - 23;
}

/** The element whose header is at `at`, with its places counted from `origin`. Nothing if the header is invalid. */
export function elementAt(bytes: Buffer, at: number, origin = 0): Element | undefined {
  const idBytes = integerBytes(bytes[at]);
  const sizeBytes = integerBytes(bytes[at + idBytes]);
  const bodyStart = at + idBytes + sizeBytes;
  if (idBytes > 4 || sizeBytes > 8 || bodyStart > bytes.length) return undefined;
  let size = bytes[at + idBytes]! & (0xff >> sizeBytes);
  let isUnknown = size === 0xff >> sizeBytes;
  for (let i = at + idBytes + 1; i < bodyStart; i++) {
    size = size * 256 + bytes[i]!;
    isUnknown &&= bytes[i] === 0xff;
  }
  const end = isUnknown ? Infinity : origin + bodyStart + size;
  return { id: bytes.readUIntBE(at, idBytes), bodyStart: origin + bodyStart, end };
}

/** The children of a small element, given its body. `onDamage` may throw, or else the intact children are given. */
export function childrenOf(
  body: Buffer,
  onDamage: (error: DamageError) => void = raise,
): { id: number; body: Buffer }[] {
  const children = [];
  for (let at = 0; at < body.length && children.length < CHILDREN_MAX;) {
    const child = elementAt(body, at);
    if (!child || child.end > body.length) {
      onDamage(new DamageError('has an element that overruns its parent'));
      break;
    }
    children.push({ id: child.id, body: body.subarray(child.bodyStart, child.end) });
    at = child.end;
  }
  return children;
}

function raise(error: Error): never {
  throw error;
}

export function unsigned(body: Buffer): number {
  if (body.length > 8) throw new DamageError('has a number of more than 64 bits');
  let value = 0;
  for (const byte of body) value = value * 256 + byte;
  return value;
}

export function unsignedChild(children: ReturnType<typeof childrenOf>, id: number): number | undefined {
  const child = children.find((each) => each.id === id);
  return child && unsigned(child.body);
}
