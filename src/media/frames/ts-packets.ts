// The fields of a transport stream's packets (ISO/IEC 13818-1). Each function takes the offset of a whole packet.

import { PACKET_BYTES, SYNC, TICKS_PER_MS } from '../containers/mpeg-ts.js';

const WRAP_TICKS = 2 ** 33;
const PES_HEADER_BYTES = 9;
const STAMP_BYTES = 5;

export function pidOf(bytes: Buffer, at: number): number {
  return ((bytes[at + 1]! & 0x1f) << 8) | bytes[at + 2]!;
}

export function startsUnit(bytes: Buffer, at: number): boolean {
  return (bytes[at + 1]! & 0xc0) === 0x40;
}

export function hasPayload(bytes: Buffer, at: number): boolean {
  return (bytes[at + 3]! & 0x10) !== 0;
}

export function payloadOf(bytes: Buffer, at: number): Buffer {
  const start = hasPayload(bytes, at) ? at + 4 + (bytes[at + 3]! & 0x20 ? 1 + bytes[at + 4]! : 0) : Infinity;
  return bytes.subarray(start, at + PACKET_BYTES);
}

/** The flags of the adaptation field, or 0. */
export function flagsOf(bytes: Buffer, at: number): number {
  return bytes[at + 3]! & 0x20 && bytes[at + 4]! > 0 ? bytes[at + 5]! : 0;
}

export function setCounter(bytes: Buffer, at: number, counter: number): void {
  bytes[at + 3] = (bytes[at + 3]! & 0xf0) | (counter & 0x0f);
}

/** The time of showing and then, if it differs, of decoding: views of the PES header that the packet begins. */
export function stampFieldsOf(bytes: Buffer, at: number): Buffer[] {
  if (!startsUnit(bytes, at)) return [];
  const payload = payloadOf(bytes, at);
  const count = [0, 0, 1, 2][(payload[7] ?? 0) >> 6]!;
  if (payload.length < PES_HEADER_BYTES + count * STAMP_BYTES || payload.readUIntBE(0, 3) !== 1) return [];
  return Array.from({ length: count }, (_, index) => payload.subarray(PES_HEADER_BYTES + index * STAMP_BYTES));
}

export function readStampMs(field: Buffer): number {
  const low = (field.readUInt16BE(1) >> 1) * 2 ** 15 + (field.readUInt16BE(3) >> 1);
  return (((field[0]! >> 1) & 7) * 2 ** 30 + low) / TICKS_PER_MS;
}

export function writeStamp(field: Buffer, clockMs: number): void {
  const ticks = ticksOf(clockMs);
  field[0] = (field[0]! & 0xf1) | (Math.floor(ticks / 2 ** 30) << 1);
  field.writeUInt16BE(((Math.floor(ticks / 2 ** 15) & 0x7fff) << 1) | 1, 1);
  field.writeUInt16BE(((ticks % 2 ** 15) << 1) | 1, 3);
}

/** A packet that has only a programme clock reference. */
export function clockPacket(pid: number, counter: number, clockMs: number): Buffer {
  const packet = Buffer.alloc(PACKET_BYTES, 0xff);
  const ticks = ticksOf(clockMs);
  packet.set([SYNC, pid >> 8, pid & 0xff, 0x20 | (counter & 0x0f), PACKET_BYTES - 5, 0x10]);
  packet.writeUInt32BE(Math.floor(ticks / 2), 6);
  packet.set([((ticks % 2) << 7) | 0x7e, 0], 10);
  return packet;
}

/** Begins an empty video PES packet. A picture's packet states no length, so a player holds it back until the next. */
export function closingPacket(pid: number, counter: number): Buffer {
  const packet = Buffer.alloc(PACKET_BYTES, 0xff);
  packet.set([SYNC, 0x40 | (pid >> 8), pid & 0xff, 0x30 | (counter & 0x0f), PACKET_BYTES - 5 - PES_HEADER_BYTES, 0]);
  packet.set([0, 0, 1, 0xe0, 0, 0, 0x80, 0, 0], PACKET_BYTES - PES_HEADER_BYTES);
  return packet;
}

function ticksOf(clockMs: number): number {
  return ((Math.round(clockMs * TICKS_PER_MS) % WRAP_TICKS) + WRAP_TICKS) % WRAP_TICKS;
}
