// Ogg (RFC 3533) with Vorbis, Opus, FLAC, Speex or Theora, timed by the granule position that ends each page.
// mediabunny reads this container, but its packets carry no file offset.

import type { MediaFile } from '../media-file.js';
import type { ClockRules, Stamp } from '../stamp-chain.js';
import { surveyStamps } from '../stamp-survey.js';
import { SIGNATURE_BYTES, type Container } from './container.js';

const CAPTURE = Buffer.from('OggS\0', 'latin1');
const HEADER_BYTES = 27;
const FIRST_PAGE = 0x02;
const LAST_PAGE = 0x04;

/** Enough of a stream's first packet to hold every field that is read from it. */
const IDENTIFICATION_BYTES = 42;

/** Some taggers append an ID3v1 tag. */
const TRAILING_BYTES_MAX = 128;

const STREAMS_MAX = 64;

/** A page of silence can last half a minute. */
const CLOCK: ClockRules = { backMsMax: 1000, forwardMsMax: 60_000, marksFrames: false };

type GranuleClock = (granule: number) => number;

interface Stream {
  readonly clock: GranuleClock;
  /** The number of the page that was seen last, and the time at its end. */
  page: number;
  clockMs: number | undefined;
}

export const ogg: Container = {
  name: 'ogg',
  extensions: ['.ogg', '.oga', '.ogv', '.opus'],
  recognises: (head) => head.subarray(0, CAPTURE.length).equals(CAPTURE),

  async survey(file) {
    const pages = new PageFinder(file);
    pages.find(await file.read(file.startByte, SIGNATURE_BYTES), file.startByte);
    if (pages.streams.size === 0) return { accuracy: 'foreign' };
    const find = (bytes: Buffer, offset: number) => pages.find(bytes, offset);
    return surveyStamps(file, { firstByte: file.startByte, clock: CLOCK, find });
  },
};

class PageFinder {
  /** By serial number. A chained file brings new streams as it goes. */
  readonly streams = new Map<number, Stream>();

  constructor(private readonly file: MediaFile) {}

  find(bytes: Buffer, offset: number): Stamp[] {
    const stamps: Stamp[] = [];
    let at = bytes.indexOf(CAPTURE);
    while (at >= 0 && at + HEADER_BYTES <= bytes.length) {
      const body = at + HEADER_BYTES + bytes[at + HEADER_BYTES - 1]!;
      let end = body;
      for (let segment = at + HEADER_BYTES; segment < body; segment++) end += bytes[segment] ?? 0;
      if (offset + end > this.file.sizeBytes) this.file.noteTruncation();
      if (body > bytes.length || offset + end > this.file.sizeBytes) break;

      const track = bytes.readUInt32LE(at + 14);
      if (bytes[at + 5]! & FIRST_PAGE) this.register(track, bytes.subarray(body, body + IDENTIFICATION_BYTES));
      const stream = this.streams.get(track);
      if (stream) {
        const page = bytes.readUInt32LE(at + 18);
        if (page !== stream.page + 1) stream.clockMs = undefined;
        stream.page = page;
        // Header pages have position 0, and a page on which no packet ends has -1.
        const granule = bytes.readInt32LE(at + 10) * 2 ** 32 + bytes.readUInt32LE(at + 6);
        const clockMs = stream.clock(granule);
        if (granule > 0 && Number.isFinite(clockMs)) {
          // A page begins at the time when the one before it ended. Where that was not read, its own end must do.
          if (stream.clockMs !== undefined) stamps.push({ track, clockMs: stream.clockMs, offset: offset + at });
          const isLast = (bytes[at + 5]! & LAST_PAGE) !== 0 || offset + end === this.file.sizeBytes;
          if (stream.clockMs === undefined || isLast) stamps.push({ track, clockMs, offset: offset + end });
        }
        if (granule >= 0 && Number.isFinite(clockMs)) stream.clockMs = clockMs;
      }
      at = bytes.indexOf(CAPTURE, end);
      if (at > end || (at < 0 && bytes.length - end > TRAILING_BYTES_MAX))
        this.file.noteDamage(`has a broken page near byte ${offset + end}`);
    }
    return stamps;
  }

  private register(serial: number, packet: Buffer): void {
    const clock = packet.length === IDENTIFICATION_BYTES ? clockOf(packet) : undefined;
    if (!clock) return;
    if (this.streams.size === STREAMS_MAX) this.streams.delete(this.streams.keys().next().value!);
    this.streams.set(serial, { clock, page: 0, clockMs: undefined });
  }
}

function clockOf(packet: Buffer): GranuleClock | undefined {
  const codec = packet.toString('latin1', 0, 8);
  const ofSamples = (perSecond: number) => (granule: number) => (1000 * granule) / perSecond;
  if (codec.startsWith('\x01vorbis')) return ofSamples(packet.readUInt32LE(12));
  if (codec === 'OpusHead') return ofSamples(48_000);
  if (codec === 'Speex   ') return ofSamples(packet.readUInt32LE(36));
  if (codec.startsWith('\x7fFLAC')) return ofSamples(packet.readUIntBE(27, 3) >> 4);
  if (!codec.startsWith('\x80theora')) return undefined;

  // The high bits count frames up to the last key frame, and the low bits those since.
  const frameMs = (1000 * packet.readUInt32BE(26)) / packet.readUInt32BE(22);
  const keyUnit = 2 ** ((packet.readUInt16BE(40) >> 5) & 0x1f);
  return (granule) => (Math.floor(granule / keyUnit) + (granule % keyUnit)) * frameMs;
}
