// FLAC (RFC 9639), timed by the number in each frame's header.
// mediabunny reads this container, but its packets carry no file offset.

import { Landmarks } from '../landmarks.js';
import { DamageError, type MediaFile } from '../media-file.js';
import type { ClockRules, Stamp } from '../stamp-chain.js';
import { SAMPLED_READS_MAX, surveyStamps } from '../stamp-survey.js';
import type { Timeline } from '../timeline.js';
import type { Container } from './container.js';

const STREAM_INFO = 0;
const SEEK_TABLE = 3;
const SEEK_POINT_BYTES = 18;
const SEEK_POINTS_MAX = 10_000;
const BLOCKS_MAX = 256;
const FRAME_HEADER_BYTES_MAX = 16;

const CLOCK: ClockRules = { backMsMax: 0, forwardMsMax: 60_000, marksFrames: false };

interface Stream {
  readonly firstByte: number;
  readonly blockSamples: number;
  readonly samplesPerMs: number;
  /** Zero if unknown. */
  readonly totalSamples: number;
  readonly seekTable: Buffer | undefined;
  /** The start of the first frame. Some of its bits are the same in every frame. */
  readonly model: Buffer;
}

export const flac: Container = {
  name: 'flac',
  extensions: ['.flac'],
  recognises: (head) => head.toString('latin1', 0, 4) === 'fLaC',

  async survey(file) {
    const stream = await readMetadata(file);
    const indexed = file.mayScan ? undefined : fromSeekTable(file, stream);
    if (indexed) return { timeline: indexed, accuracy: 'provisional' };
    return surveyStamps(file, {
      firstByte: stream.firstByte,
      clock: CLOCK,
      find: (bytes, offset) => findFrames(file, stream, bytes, offset),
    });
  },
};

async function readMetadata(file: MediaFile): Promise<Stream> {
  let info: Buffer | undefined;
  let seekTable: Buffer | undefined;
  let at = file.startByte + 4;
  for (let blocks = 0, isLast = false; !isLast; blocks++) {
    if (at + 4 > file.sizeBytes || blocks === BLOCKS_MAX) throw new DamageError('has metadata that does not end');
    const header = await file.read(at, 4);
    const type = header[0]! & 0x7f;
    const length = header.readUIntBE(1, 3);
    if (type === STREAM_INFO) info = await file.read(at + 4, 18);
    if (type === SEEK_TABLE && length <= SEEK_POINTS_MAX * SEEK_POINT_BYTES)
      seekTable = await file.read(at + 4, length);
    isLast = header[0]! >= 0x80;
    at += 4 + length;
  }
  const model = await file.read(at, 4);
  const samplesPerMs = info ? (info.readUIntBE(10, 3) >> 4) / 1000 : 0;
  if (!info || samplesPerMs === 0) throw new DamageError('states no sample rate');
  if (model.length < 4 || model.readUInt16BE(0) >> 1 !== 0x7ffc)
    throw new DamageError('has no frame after its metadata');
  const totalSamples = (info[13]! & 0x0f) * 2 ** 32 + info.readUInt32BE(14);
  return { firstByte: at, blockSamples: info.readUInt16BE(2), samplesPerMs, totalSamples, seekTable, model };
}

/** A seek table usually has a point every ten seconds. It is used if that is more than sampling would give. */
function fromSeekTable(file: MediaFile, stream: Stream): Timeline | undefined {
  const { seekTable, firstByte, samplesPerMs, totalSamples } = stream;
  const marks = new Landmarks(file.sizeBytes);
  marks.add(0, firstByte);
  let points = 0;
  for (let at = 0; seekTable && at + SEEK_POINT_BYTES <= seekTable.length; at += SEEK_POINT_BYTES) {
    const sample = Number(seekTable.readBigUInt64BE(at));
    const offset = firstByte + Number(seekTable.readBigUInt64BE(at + 8));
    // Placeholders come last, with the highest sample number.
    if (sample >= totalSamples) break;
    if (offset > file.sizeBytes) file.noteTruncation();
    marks.add(sample / samplesPerMs, offset);
    points++;
  }
  return points >= SAMPLED_READS_MAX ? marks.finish(totalSamples / samplesPerMs) : undefined;
}

function findFrames(file: MediaFile, stream: Stream, bytes: Buffer, offset: number): Stamp[] {
  const stamps: Stamp[] = [];
  const sync = stream.model.subarray(0, 2);
  let lastSample: number | undefined;
  for (let at = bytes.indexOf(sync); at >= 0; at = bytes.indexOf(sync, at + 2)) {
    const sample = firstSampleOf(bytes.subarray(at, at + FRAME_HEADER_BYTES_MAX), stream);
    if (sample === undefined || (stream.totalSamples > 0 && sample >= stream.totalSamples)) continue;
    stamps.push({ track: 0, clockMs: sample / stream.samplesPerMs, offset: offset + at });
    lastSample = sample;
  }
  // The last header itself may be the one that the end of the file cuts through.
  const endsEarly = lastSample !== undefined && lastSample + 2 * stream.blockSamples < stream.totalSamples;
  if (endsEarly && offset + bytes.length === file.sizeBytes) file.noteTruncation();
  return stamps;
}

/** Nothing if this is sound that happens to hold the sync code. */
function firstSampleOf(header: Buffer, { model, blockSamples }: Stream): number | undefined {
  if (header.length < 6 || (header[2]! ^ model[2]!) & 0x0f || (header[3]! ^ model[3]!) & 0x0f) return undefined;
  const channels = (layout: number) => (layout < 8 ? layout + 1 : layout < 11 ? 2 : 0);
  if (channels(header[3]! >> 4) !== channels(model[3]! >> 4)) return undefined;

  // The number is coded as UTF-8 is, extended to 36 bits.
  const leadingOnes = Math.clz32(~header[4]! << 24);
  if (leadingOnes === 1 || leadingOnes > 7) return undefined;
  let number = header[4]! & (0x7f >> leadingOnes);
  let at = 5;
  for (; at < 4 + leadingOnes; at++) {
    if ((header[at]! & 0xc0) !== 0x80) return undefined;
    number = number * 64 + (header[at]! & 0x3f);
  }

  const sizeCode = header[2]! >> 4;
  const rateCode = header[2]! & 0x0f;
  at += sizeCode === 6 ? 1 : sizeCode === 7 ? 2 : 0;
  at += rateCode === 12 ? 1 : rateCode > 12 ? 2 : 0;
  if (header[at] !== crc8(header.subarray(0, at))) return undefined;
  const countsSamples = (model[1]! & 1) === 1;
  return countsSamples ? number : number * blockSamples;
}

function crc8(bytes: Buffer): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 0x07 : 0)) & 0xff;
  }
  return crc;
}
