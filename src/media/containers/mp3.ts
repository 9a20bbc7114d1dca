// MPEG audio, layers I to III. Frames carry no time, so an exact timeline comes from counting them, unless the
// encoder's Info frame vouches for a constant rate. mediabunny reads this format, but its packets carry no file offset.

import { Landmarks, steadyTimeline } from '../landmarks.js';
import { SMALL_READ_BYTES, type MediaFile } from '../media-file.js';
import { SAMPLED_READS_MAX } from '../stamp-survey.js';
import { READ_BYTES_MAX } from '../survey.js';
import type { Timeline } from '../timeline.js';
import { SIGNATURE_BYTES, type Container, type Reading } from './container.js';

/** In kbit/s, for layers I, II and III. */
const MPEG1_RATES = [
  [0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
];
const MPEG2_RATES = [
  [0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const MPEG1_SAMPLE_RATES = [44_100, 48_000, 32_000];

const FRAME_BYTES_MAX = 2881;

/** This many frames in a row are not chance. */
const RUN_FRAMES = 4;
const RUN_BYTES_MAX = RUN_FRAMES * FRAME_BYTES_MAX;

/** The tags that may follow the sound, and that part two files joined together. */
const TAG = /^(ID3|TAG|APETAGEX|LYRICS|\0\0\0\0)/;

interface Frame {
  readonly sizeBytes: number;
  readonly durationMs: number;
  readonly bytesPerMs: number;
}

export const mp3: Container = {
  name: 'mp3',
  extensions: ['.mp3'],
  recognises: (head) => firstFrameIn(head) !== undefined,

  async survey(file) {
    const head = await file.read(file.startByte, SIGNATURE_BYTES);
    const at = firstFrameIn(head)!;
    const firstByte = file.startByte + at;
    const stated = fromXing(file, head.subarray(at), firstByte);
    if (stated && (stated.accuracy === 'exact' || !file.mayScan)) return stated;
    return file.mayScan
      ? { timeline: await scan(file, firstByte), accuracy: 'exact' }
      : { timeline: await sample(file, firstByte), accuracy: 'provisional' };
  },
};

function frameAt(bytes: Buffer, at: number): Frame | undefined {
  if (at + 4 > bytes.length || bytes[at] !== 0xff || bytes[at + 1]! < 0xe0) return undefined;
  const version = (bytes[at + 1]! >> 3) & 3;
  const layer = 4 - ((bytes[at + 1]! >> 1) & 3);
  const isMpeg1 = version === 3;
  const kilobits = (isMpeg1 ? MPEG1_RATES : MPEG2_RATES)[layer - 1]?.[bytes[at + 2]! >> 4];
  const baseRate = MPEG1_SAMPLE_RATES[(bytes[at + 2]! >> 2) & 3];
  if (version === 1 || !kilobits || !baseRate) return undefined;

  const samplesPerSecond = baseRate / (isMpeg1 ? 1 : version === 2 ? 2 : 4);
  const samples = layer === 1 ? 384 : layer === 3 && !isMpeg1 ? 576 : 1152;
  const slotBytes = layer === 1 ? 4 : 1;
  const slots = Math.floor((125 * samples * kilobits) / (samplesPerSecond * slotBytes)) + ((bytes[at + 2]! >> 1) & 1);
  return { sizeBytes: slots * slotBytes, durationMs: (1000 * samples) / samplesPerSecond, bytesPerMs: kilobits / 8 };
}

function startsRun(bytes: Buffer, at: number): boolean {
  const first = frameAt(bytes, at);
  for (let count = 0; first && count < RUN_FRAMES; count++) {
    const frame = frameAt(bytes, at);
    if (frame?.durationMs !== first.durationMs) return false;
    at += frame.sizeBytes;
    if (at === bytes.length) break;
  }
  return first !== undefined;
}

/** Where the first run of frames begins, from `at` and before `end`. */
function nextRun(bytes: Buffer, at: number, end: number): number | undefined {
  for (; at < end; at++) if (bytes[at] === 0xff && startsRun(bytes, at)) return at;
  return undefined;
}

/** Padding, or the rest of a frame, may come first. Frames further in belong to some other container. */
function firstFrameIn(head: Buffer): number | undefined {
  const isProgramStream = head.length >= 4 && head.readUInt32BE(0) === 0x1ba;
  if (isProgramStream) return undefined;
  const paddingBytes = head.findIndex((byte) => byte !== 0);
  return nextRun(head, paddingBytes, paddingBytes + FRAME_BYTES_MAX / 2);
}

/** The first frame may hold the count of frames and bytes, and the offset of each hundredth of the duration. */
function fromXing(file: MediaFile, bytes: Buffer, firstByte: number): Reading | undefined {
  // The tag follows the side information, whose length depends on the version and the channels.
  const tagAt = (at: number) => bytes.toString('latin1', at, at + 4);
  const at = [13, 21, 36].find((place) => tagAt(place) === 'Xing' || tagAt(place) === 'Info');
  if (at === undefined || at + 116 > bytes.length || (bytes[at + 7]! & 3) !== 3) return undefined;
  const first = frameAt(bytes, 0)!;
  const durationMs = bytes.readUInt32BE(at + 8) * first.durationMs;
  const statedBytes = bytes.readUInt32BE(at + 12);
  const endByte = firstByte + statedBytes;
  // Some encoders count the ID3 tag too.
  if (statedBytes > file.sizeBytes) file.noteTruncation();
  // Far more bytes than stated are other files joined to this one.
  if (file.sizeBytes - endByte > SMALL_READ_BYTES || durationMs === 0) return undefined;

  if (tagAt(at) === 'Info') {
    const rate = frameAt(bytes, first.sizeBytes)?.bytesPerMs ?? first.bytesPerMs;
    if (Math.abs(statedBytes / rate - durationMs) > 500) return undefined;
    return { timeline: steadyTimeline(firstByte, endByte, durationMs, file.sizeBytes), accuracy: 'exact' };
  }
  const marks = new Landmarks(Math.min(endByte, file.sizeBytes));
  marks.add(0, firstByte);
  for (let percent = 1; percent < 100 && bytes[at + 7]! & 4; percent++) {
    marks.add((durationMs * percent) / 100, firstByte + Math.floor((statedBytes * bytes[at + 16 + percent]!) / 256));
  }
  marks.add(durationMs, endByte);
  return { timeline: marks.finish(durationMs), accuracy: 'provisional' };
}

async function scan(file: MediaFile, firstByte: number): Promise<Timeline | undefined> {
  const marks = new Landmarks(file.sizeBytes);
  let timeMs = 0;
  let lostAt: number | undefined;
  for (let offset = firstByte; offset < file.sizeBytes;) {
    const bytes = await file.read(offset, SMALL_READ_BYTES, offset + SMALL_READ_BYTES + READ_BYTES_MAX);
    const end = offset + bytes.length === file.sizeBytes ? bytes.length : bytes.length - RUN_BYTES_MAX;
    let at = 0;
    while (at < end) {
      if (lostAt !== undefined) {
        at = nextRun(bytes, at, end) ?? end;
        if (at === end) break;
        lostAt = undefined;
      }
      const frame = frameAt(bytes, at);
      if (!frame) {
        lostAt = offset + at;
        if (!TAG.test(bytes.toString('latin1', at, at + 8))) file.noteDamage(`loses frame sync near byte ${lostAt}`);
        continue;
      }
      marks.add(timeMs, offset + at);
      timeMs += frame.durationMs;
      at += frame.sizeBytes;
    }
    offset += at;
    if (offset > file.sizeBytes) file.noteTruncation();
  }
  return marks.finish(timeMs);
}

/** Cuts the file into equal stretches, and gives each the rate of the frames in its middle. */
async function sample(file: MediaFile, firstByte: number): Promise<Timeline | undefined> {
  const marks = new Landmarks(file.sizeBytes);
  const stretches = Math.max(2, SAMPLED_READS_MAX - file.reads);
  const stretchBytes = Math.floor((file.sizeBytes - firstByte) / stretches);
  let bytesPerMs = frameAt(await file.read(firstByte, 4), 0)!.bytesPerMs;
  let timeMs = 0;
  for (let stretch = 0; stretch < stretches; stretch++) {
    const offset = firstByte + stretch * stretchBytes;
    bytesPerMs = meanRateIn(await file.read(offset + Math.floor(stretchBytes / 2), SMALL_READ_BYTES)) ?? bytesPerMs;
    marks.add(timeMs, offset);
    timeMs += stretchBytes / bytesPerMs;
  }
  return marks.finish(timeMs);
}

function meanRateIn(bytes: Buffer): number | undefined {
  const start = nextRun(bytes, 0, bytes.length);
  if (start === undefined) return undefined;
  let at = start;
  let timeMs = 0;
  for (let frame = frameAt(bytes, at); frame; frame = frameAt(bytes, at)) {
    at += frame.sizeBytes;
    timeMs += frame.durationMs;
  }
  return (at - start) / timeMs;
}
