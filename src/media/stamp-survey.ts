// The survey of a container that has no index, but whose timestamps can be found from any place in the file.

import type { Reading } from './containers/container.js';
import { Landmarks } from './landmarks.js';
import { SMALL_READ_BYTES, type MediaFile } from './media-file.js';
import { clockStepMs, StampChain, type ClockRules, type Stamp } from './stamp-chain.js';
import { READ_BYTES_MAX } from './survey.js';
import type { Timeline } from './timeline.js';

export interface StampedStream {
  readonly firstByte: number;
  readonly clock: ClockRules;
  /** The stamps in `bytes`, which begin at `offset` and may begin and end in mid-packet. */
  find(bytes: Buffer, offset: number): Stamp[];
}

/** A quick survey without an index keeps to this many reads, the first included. */
export const SAMPLED_READS_MAX = 8;

/** Holds a stamp at up to about 50 Mbit/s. */
const PROBE_BYTES = 128 << 10;

/** Successive pieces overlap by more than any header, so that none is lost on a border. */
const OVERLAP_BYTES = 1024;

/** A piece of this size is searched in well under a millisecond, and in a few if it is nothing but headers. */
const PIECE_BYTES = 128 << 10;

/** Between stamps this far apart, a straight line cannot be wrong by more than a second. */
const LEAP_MS_MAX = 1000;
const LEAP_MS = 750;

/** A stretch whose rate is this many times above or below the median is taken to hold a discontinuity. */
const RATE_SPREAD_MAX = 50;

export async function surveyStamps(file: MediaFile, stream: StampedStream): Promise<Reading> {
  return file.mayScan
    ? { timeline: await scan(file, stream), accuracy: 'exact' }
    : { timeline: await sample(file, stream), accuracy: 'provisional' };
}

/** Reads straight through, but leaps where the rate is so high that a seek costs less than the bytes between. */
async function scan(file: MediaFile, stream: StampedStream): Promise<Timeline | undefined> {
  const chain = new StampChain(stream.clock, file.sizeBytes);
  let last: Stamp | undefined;
  let bytesPerMs = 0;
  let offset = stream.firstByte;
  let end = offset;
  while (end < file.sizeBytes) {
    let stamps: Stamp[] = [];
    const leapOffset = Math.floor((last?.offset ?? 0) + bytesPerMs * LEAP_MS);
    if (last && leapOffset > end + READ_BYTES_MAX && leapOffset + PROBE_BYTES < file.sizeBytes) {
      const found = await stampsIn(file, stream, leapOffset, leapOffset + PROBE_BYTES);
      const stepMs = found[0] ? clockStepMs(last.clockMs, found[0].clockMs, stream.clock) : 0;
      if (stepMs > 0 && stepMs <= LEAP_MS_MAX) [stamps, end] = [found, leapOffset + PROBE_BYTES];
    }
    if (stamps.length === 0) {
      // The first read has been made already.
      end = Math.max(end, SMALL_READ_BYTES) + READ_BYTES_MAX;
      stamps = await stampsIn(file, stream, offset, end);
    }
    offset = end - OVERLAP_BYTES;

    const from = last ?? stamps[0];
    for (const stamp of stamps) {
      if (last && stamp.offset <= last.offset) continue;
      chain.add((last = stamp));
      if (file.pacer.due()) await file.pacer.rest();
    }
    const to = stamps.findLast((stamp) => stamp.track === from?.track);
    const spanMs = from && to ? clockStepMs(from.clockMs, to.clockMs, stream.clock) : 0;
    bytesPerMs = spanMs > 0 ? (to!.offset - from!.offset) / spanMs : 0;
  }
  return chain.finish();
}

/** Looks at the start, the end, and as many places between as the reads allow. */
async function sample(file: MediaFile, stream: StampedStream): Promise<Timeline | undefined> {
  const head = await stampsIn(file, stream, stream.firstByte, stream.firstByte + SMALL_READ_BYTES / 2);
  const stamps = head.slice(0, 1);
  const probes = Math.max(2, SAMPLED_READS_MAX - file.reads);
  for (let probe = 1; probe <= probes; probe++) {
    const offset = stream.firstByte + Math.floor(((file.sizeBytes - PROBE_BYTES - stream.firstByte) * probe) / probes);
    const found = await stampsIn(file, stream, Math.max(offset, stream.firstByte), offset + PROBE_BYTES);
    const stamp = found.findLast(({ track }) => track === stamps[0]?.track) ?? found.at(-1);
    if (stamp && stamp.offset > (stamps.at(-1)?.offset ?? -1)) stamps.push(stamp);
  }
  if (stamps.length === 1 && head.length > 1) stamps.push(head.at(-1)!);
  return joinSamples(stamps, stream.clock, file.sizeBytes);
}

function joinSamples(stamps: Stamp[], clock: ClockRules, endByte: number): Timeline | undefined {
  const stretches = stamps.slice(1).map((to, i) => {
    const bytes = to.offset - stamps[i]!.offset;
    return { end: to.offset, bytes, rate: bytes / clockStepMs(stamps[i]!.clockMs, to.clockMs, clock) };
  });
  const rates = stretches.map(({ rate }) => rate).filter((rate) => rate > 0 && rate < Infinity);
  const median = rates.sort((a, b) => a - b)[rates.length >> 1];
  if (median === undefined) return undefined;

  const marks = new Landmarks(endByte);
  let timeMs = 0;
  marks.add(0, stamps[0]!.offset);
  for (const { end, bytes, rate } of stretches) {
    timeMs += bytes / (rate > median / RATE_SPREAD_MAX && rate < median * RATE_SPREAD_MAX ? rate : median);
    marks.add(timeMs, end);
  }
  return marks.finish();
}

async function stampsIn(file: MediaFile, stream: StampedStream, offset: number, end: number): Promise<Stamp[]> {
  const bytes = await file.read(offset, end - offset);
  const stamps: Stamp[] = [];
  for (let at = 0; at === 0 || at + OVERLAP_BYTES < bytes.length; at += PIECE_BYTES) {
    for (const stamp of stream.find(bytes.subarray(at, at + PIECE_BYTES + OVERLAP_BYTES), offset + at)) {
      if (stamp.offset > (stamps.at(-1)?.offset ?? -1)) stamps.push(stamp);
    }
    await file.pacer.rest();
  }
  return stamps;
}
