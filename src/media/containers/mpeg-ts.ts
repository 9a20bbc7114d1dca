// MPEG-TS (ISO/IEC 13818-1), timed by the decoding timestamps of its video and audio.
// mediabunny reads this container, but its packets carry no file offset.

import type { MediaFile } from '../media-file.js';
import type { ClockRules, Stamp } from '../stamp-chain.js';
import { surveyStamps } from '../stamp-survey.js';
import { SIGNATURE_BYTES, type Container } from './container.js';

export const SYNC = 0x47;
export const PACKET_BYTES = 188;
export const TICKS_PER_MS = 90;

/** Plain, with Blu-ray's arrival time in front, and with DVB's error correction behind. */
const STRIDES = [188, 192, 204];

export const CLOCK: ClockRules = {
  backMsMax: 1000,
  forwardMsMax: 10_000,
  wrapMs: 2 ** 33 / TICKS_PER_MS,
  marksFrames: true,
};

export const mpegTs: Container = {
  name: 'mpegts',
  extensions: ['.ts', '.m2ts', '.mts', '.m2t'],
  recognises: (head) => strideOf(head) !== undefined,

  async survey(file) {
    const stride = strideOf(await file.read(file.startByte, SIGNATURE_BYTES))!;
    return surveyStamps(file, {
      firstByte: file.startByte,
      clock: CLOCK,
      find: (bytes, offset) => findStamps(file, stride, bytes, offset),
    });
  },
};

/** A recording may begin in mid-packet, so the first sync byte is looked for over one packet's length. */
export function strideOf(head: Buffer): number | undefined {
  for (const stride of STRIDES) {
    if (head.length < 3 * stride) continue;
    for (let at = 0; at < stride; at++) if (isInStep(head, at, stride, 8)) return stride;
  }
  return undefined;
}

function isInStep(bytes: Buffer, at: number, stride: number, packets: number): boolean {
  const end = Math.min(bytes.length, at + packets * stride);
  for (; at < end; at += stride) {
    // No packet has an adaptation field control of zero, as a run of the letter G would.
    if (bytes[at] !== SYNC || ((bytes[at + 3] ?? 0x10) & 0x30) === 0) return false;
  }
  return true;
}

export function nextSync(bytes: Buffer, from: number, stride: number): number {
  let at = bytes.indexOf(SYNC, from);
  while (at >= 0 && !isInStep(bytes, at, stride, 5)) at = bytes.indexOf(SYNC, at + 1);
  if (at < 0) return bytes.length;
  // The top bytes of an arrival time change slowly, so they can pass for the sync byte that follows them.
  const shift = stride === 192 ? [4, 3].find((ahead) => isInStep(bytes, at + ahead, stride, 5)) : undefined;
  return at + (shift ?? 0);
}

function findStamps(file: MediaFile, stride: number, bytes: Buffer, offset: number): Stamp[] {
  const stamps: Stamp[] = [];
  const prefixBytes = stride === 192 ? 4 : 0;
  let at = nextSync(bytes, 0, stride);
  if (at >= stride + prefixBytes) file.noteDamage(`loses packet sync near byte ${offset}`);
  while (at + PACKET_BYTES <= bytes.length) {
    if (bytes[at] !== SYNC) {
      file.noteDamage(`loses packet sync near byte ${offset + at}`);
      at = nextSync(bytes, at, stride);
      continue;
    }
    const clockMs = decodingTimeMs(bytes, at);
    if (clockMs !== undefined) {
      const track = bytes.readUInt16BE(at + 1) & 0x1fff;
      stamps.push({ track, clockMs, offset: Math.max(0, offset + at - prefixBytes) });
    }
    at += stride;
  }
  if (at < bytes.length && offset + bytes.length === file.sizeBytes) file.noteTruncation();
  return stamps;
}

/** The time of the video or audio frame that the packet at `at` begins, if it begins one. */
function decodingTimeMs(bytes: Buffer, at: number): number | undefined {
  const startsIntact = (bytes[at + 1]! & 0xc0) === 0x40;
  const hasClearPayload = (bytes[at + 3]! & 0xd0) === 0x10;
  if (!startsIntact || !hasClearPayload) return undefined;
  const header = at + 4 + (bytes[at + 3]! & 0x20 ? 1 + bytes[at + 4]! : 0);
  if (header + 14 > at + PACKET_BYTES || bytes.readUIntBE(header, 3) !== 1) return undefined;

  // 0xbd carries AC-3 and Opus, and also subtitles, which count only while they keep in step. 0xfd carries VC-1.
  const streamId = bytes[header + 3]!;
  if (!((streamId >= 0xc0 && streamId <= 0xef) || streamId === 0xbd || streamId === 0xfd)) return undefined;
  const timeFlags = bytes[header + 7]! >> 6;
  const field = header + (timeFlags === 3 ? 14 : 9);
  if (timeFlags < 2 || field + 5 > at + PACKET_BYTES) return undefined;
  const high = (bytes[field]! >> 1) & 7;
  const ticks = high * 2 ** 30 + (bytes.readUInt16BE(field + 1) >> 1) * 2 ** 15 + (bytes.readUInt16BE(field + 3) >> 1);
  return ticks / TICKS_PER_MS;
}
