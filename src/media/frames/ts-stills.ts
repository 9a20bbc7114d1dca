import { PACKET_BYTES } from '../containers/mpeg-ts.js';
import {
  clockPacket,
  closingPacket,
  flagsOf,
  hasPayload,
  pidOf,
  setCounter,
  stampFieldsOf,
  writeStamp,
} from './ts-packets.js';
import type { Tables } from './ts-tables.js';

const HAS_CLOCK = 0x10;
/** How long a picture has to arrive and be decoded. */
const DELAY_MS = 400;

/** Makes a transport stream of single pictures: each with the tables, a clock reference and new stamps, and no sound. */
export function stillsOf({ packets: tables, leadPid, clockPid, originMs }: Tables) {
  const counters = new Map<number, number>();
  return (run: Buffer, showMs: number): Buffer => {
    const clock = () => clockPacket(clockPid, 0, originMs + showMs - DELAY_MS);
    const parts = [tables, clock()];
    for (let at = 0; at < run.length; at += PACKET_BYTES) {
      if (pidOf(run, at) !== leadPid || !hasPayload(run, at)) continue;
      const packet = Buffer.from(run.subarray(at, at + PACKET_BYTES));
      if (flagsOf(packet, 0) & HAS_CLOCK) clock().copy(packet, 6, 6, 12);
      for (const field of stampFieldsOf(packet, 0)) writeStamp(field, originMs + showMs);
      parts.push(packet);
    }
    const still = Buffer.concat([...parts, closingPacket(leadPid, 0)]);
    for (let at = 0; at < still.length; at += PACKET_BYTES) {
      const pid = pidOf(still, at);
      const counter = (counters.get(pid) ?? 15) + Number(hasPayload(still, at));
      counters.set(pid, counter & 15);
      setCounter(still, at, counter);
    }
    return still;
  };
}
