import { randomInt } from 'node:crypto';
import { FRAMING_BYTES, type Outlet } from './outlet.js';
import type { PayloadFormat } from './payloads.js';

const HEADER_BYTES = 12;
const VERSION = 0x80;
const RTCP = { senderReport: 200, description: 202, bye: 203 };
const CNAME = 1;
const NTP_EPOCH_SECONDS = 2_208_988_800;

export function newSsrc(): number {
  return randomInt(1, 2 ** 31);
}

/** One track's RTP and RTCP (RFC 3550). Times are those of the session's stream clock, which all its tracks share. */
export class RtpStream {
  /** That of the next packet. Some players mishandle a wrap in the first few. */
  sequence = randomInt(1, 2 ** 15);
  private readonly firstTimestamp = randomInt(2 ** 24, 2 ** 30);
  private packets = 0;
  private payloadBytes = 0;

  constructor(
    private readonly format: PayloadFormat,
    readonly outlet: Outlet,
    private readonly ssrc: number,
    /** The same for the tracks that are to be played in step. */
    private readonly name: string,
    readonly url: string,
  ) {}

  /** A transport stream's timestamps say when its packets are sent, and its own stamps when they are shown. */
  get isTimedBySending(): boolean {
    return !this.format.marksFrames;
  }

  timestampAt(streamMs: number): number {
    return (this.firstTimestamp + Math.round((streamMs * this.format.clockHz) / 1000)) >>> 0;
  }

  /** Returns the number of bytes sent. */
  send(frame: Buffer, streamMs: number, isEntry: boolean): number {
    const { type, marksFrames } = this.format;
    const payloads = this.format.cut(frame, isEntry);
    const payloadBytes = payloads.reduce((sum, { header, bytes }) => sum + header.length + bytes.length, 0);
    const packets = Buffer.allocUnsafe(payloadBytes + payloads.length * (FRAMING_BYTES + HEADER_BYTES));
    const timestamp = this.timestampAt(streamMs);
    let at = 0;
    for (const payload of payloads) {
      const { header, bytes } = payload;
      at = packets.writeUInt32BE(HEADER_BYTES + header.length + bytes.length, at);
      packets[at++] = VERSION;
      packets[at++] = marksFrames && payload === payloads.at(-1) ? type | 0x80 : type;
      at = packets.writeUInt16BE(this.sequence, at);
      at = packets.writeUInt32BE(timestamp, at);
      at = packets.writeUInt32BE(this.ssrc, at);
      for (const byte of header) packets[at++] = byte;
      packets.set(bytes, at);
      at += bytes.length;
      this.sequence = (this.sequence + 1) & 0xffff;
    }
    this.packets += payloads.length;
    this.payloadBytes += payloadBytes;
    if (at > 0) this.outlet.send(packets, false);
    return at;
  }

  /** Says that the stream clock read `streamMs` at `wallMs`, and perhaps that the stream has ended. */
  report(streamMs: number, wallMs: number, isLast: boolean): void {
    const ntp = [NTP_EPOCH_SECONDS + Math.floor(wallMs / 1000), ((wallMs % 1000) / 1000) * 2 ** 32];
    const item = Buffer.alloc(4 * Math.ceil((this.name.length + 3) / 4));
    item.set([CNAME, this.name.length, ...Buffer.from(this.name)]);
    const parts = [
      this.control(
        RTCP.senderReport,
        0,
        wordsOf([...ntp, this.timestampAt(streamMs), this.packets, this.payloadBytes]),
      ),
      this.control(RTCP.description, 1, item),
      ...(isLast ? [this.control(RTCP.bye, 1, Buffer.alloc(0))] : []),
    ];
    this.outlet.send(Buffer.concat([wordsOf([parts.reduce((sum, { length }) => sum + length, 0)]), ...parts]), true);
  }

  private control(type: number, count: number, body: Buffer): Buffer {
    return Buffer.concat([Buffer.of(VERSION | count, type, 0, 1 + body.length / 4), wordsOf([this.ssrc]), body]);
  }
}

function wordsOf(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, at) => bytes.writeUInt32BE(value >>> 0, 4 * at));
  return bytes;
}
