// What the opening of a transport stream says of its first programme.

import { CLOCK, nextSync, PACKET_BYTES, SYNC } from '../containers/mpeg-ts.js';
import { DamageError } from '../media-file.js';
import { clockStepMs } from '../stamp-chain.js';
import { payloadOf, pidOf, readStampMs, stampFieldsOf, startsUnit } from './ts-packets.js';

export type PictureCodec = 'mpeg2' | 'h264' | 'h265' | 'other';

const PICTURE_CODECS: Partial<Record<number, PictureCodec>> = {
  ...{ 0x01: 'mpeg2', 0x02: 'mpeg2', 0x1b: 'h264', 0x24: 'h265' },
  ...{ 0x10: 'other', 0x33: 'other', 0xea: 'other' },
};
/** A track that begins further than this from the lead is on another clock. */
const SKEW_MS_MAX = 10_000;

export interface Tables {
  /** The packets of the association table and of the programme's map, which a player needs before any other. */
  readonly packets: Buffer;
  /** The stream whose stamps set the pace: the pictures, if there are any. */
  readonly leadPid: number;
  readonly codec: PictureCodec | undefined;
  readonly clockPid: number;
  /** The earliest time of showing. */
  readonly originMs: number;
}

export function tablesOf(opening: Buffer, stride: number): Tables {
  const packets: Buffer[] = [];
  for (let at = nextSync(opening, 0, stride); at + PACKET_BYTES <= opening.length;) {
    if (opening[at] === SYNC) packets.push(opening.subarray(at, at + PACKET_BYTES));
    at = opening[at] === SYNC ? at + stride : nextSync(opening, at, stride);
  }
  const firstStampsMs = new Map<number, number>();
  for (const packet of packets) {
    const [field] = firstStampsMs.has(pidOf(packet, 0)) ? [] : stampFieldsOf(packet, 0);
    if (field) firstStampsMs.set(pidOf(packet, 0), readStampMs(field));
  }
  const association = sectionOf(packets, 0);
  for (let row = 8; association && row + 4 <= association.body.length; row += 4) {
    if (association.body.readUInt16BE(row) === 0) continue;
    const map = sectionOf(packets, association.body.readUInt16BE(row + 2) & 0x1fff);
    const streams = map ? streamsOf(map.body).filter(({ pid }) => firstStampsMs.has(pid)) : [];
    const lead = streams.find(({ codec }) => codec) ?? streams[0];
    if (!map || !lead) continue;
    const leadMs = firstStampsMs.get(lead.pid)!;
    const skewsMs = streams.map(({ pid }) => clockStepMs(leadMs, firstStampsMs.get(pid)!, CLOCK));
    return {
      packets: Buffer.concat([...association.packets, ...map.packets]),
      leadPid: lead.pid,
      codec: lead.codec,
      clockPid: map.body.readUInt16BE(8) & 0x1fff,
      originMs: leadMs + Math.min(...skewsMs.filter((skewMs) => skewMs > -SKEW_MS_MAX)),
    };
  }
  throw new DamageError('has no programme with readable timestamps at its start');
}

/** The first whole section on a PID, without its checksum. */
function sectionOf(all: readonly Buffer[], pid: number): { packets: Buffer[]; body: Buffer } | undefined {
  const packets: Buffer[] = [];
  let bytes = Buffer.alloc(0);
  for (const packet of all) {
    if (pidOf(packet, 0) !== pid || (packets.length === 0 && !startsUnit(packet, 0))) continue;
    const payload = payloadOf(packet, 0);
    bytes = Buffer.concat([bytes, packets.length === 0 ? payload.subarray(1 + (payload[0] ?? 0)) : payload]);
    packets.push(packet);
    const length = bytes.length < 3 ? Infinity : 3 + (bytes.readUInt16BE(1) & 0xfff);
    if (bytes.length >= length) return { packets, body: bytes.subarray(0, Math.max(0, length - 4)) };
  }
  return undefined;
}

function streamsOf(map: Buffer): { pid: number; codec: PictureCodec | undefined }[] {
  const streams = [];
  for (
    let at = 12 + (map.readUInt16BE(10) & 0xfff);
    at + 5 <= map.length;
    at += 5 + (map.readUInt16BE(at + 3) & 0xfff)
  ) {
    streams.push({ pid: map.readUInt16BE(at + 1) & 0x1fff, codec: PICTURE_CODECS[map[at]!] });
  }
  return streams;
}
