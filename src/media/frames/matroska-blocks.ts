// The frames in Matroska's clusters, in the order of the file (RFC 9559, section 10).

import { clustersIn } from '../containers/matroska/clusters.js';
import {
  childrenOf,
  elementAt,
  HEADER_BYTES_MAX,
  ID,
  integerBytes,
  unsigned,
} from '../containers/matroska/elements.js';
import { SMALL_READ_BYTES } from '../media-file.js';
import { FRAME_BYTES_MAX, type Cursor, type Programme } from './programme.js';

/** Holds the header of a cluster and its timestamp. */
const LOOK_BYTES = 48;
const LACING = { none: 0, xiph: 1, fixed: 2 };
const KEY_FLAG = 0x80;
/** Encoders' pyramids of B-frames are this deep. */
const REORDER = { frames: 2, msMax: 1000 };

export interface BlockTrack {
  readonly number: number;
  /** From a block's time to the title's. */
  readonly shiftMs: number;
  /** Between frames that share a block. */
  readonly frameMs: number;
  readonly prefix: Buffer;
}

interface Layout {
  readonly tracks: readonly BlockTrack[];
  readonly firstCluster: number;
  readonly endByte: number;
  readonly tickMs: number;
}

/** After damage, it takes up again at the next cluster. */
export function blockReader({ tracks, firstCluster, endByte, tickMs }: Layout): Programme['frames'] {
  return async function* ({ main }, from, firstTrackOnly) {
    let offset = from.place <= firstCluster ? firstCluster : await nextCluster(main, from.place, endByte);
    const dueOf = decodingClock();
    let [place, clusterEnd, clusterTicks] = [offset, Infinity, 0];
    while (offset < endByte) {
      const element = elementAt(await main.read(offset, HEADER_BYTES_MAX), 0, offset);
      if (element?.id === ID.cluster) {
        [place, clusterEnd, offset] = [offset, element.end, element.bodyStart];
        continue;
      }
      const length = element ? element.end - element.bodyStart : 0;
      const isInCluster = offset < clusterEnd;
      if (!element || element.end > (isInCluster ? Math.min(clusterEnd, endByte) : endByte)) {
        offset = await nextCluster(main, offset + 1, endByte);
        continue;
      }
      offset = element.end;
      if (!isInCluster || length > FRAME_BYTES_MAX) continue;
      if (element.id === ID.timestamp && length <= 8)
        clusterTicks = unsigned(await main.read(element.bodyStart, length));
      if (element.id !== ID.simpleBlock && element.id !== ID.blockGroup) continue;
      const block = blockOf(element.id, await main.read(element.bodyStart, length));
      const track = tracks.findIndex(({ number }) => number === block?.number);
      if (!block || track < 0 || (track > 0 && firstTrackOnly)) continue;
      const { shiftMs, frameMs, prefix } = tracks[track]!;
      for (const [at, frame] of block.frames.entries()) {
        const showMs = (clusterTicks + block.ticks) * tickMs + shiftMs + at * frameMs;
        const bytes = prefix.length > 0 ? Buffer.concat([prefix, frame]) : frame;
        yield {
          track,
          dueMs: frameMs > 0 ? showMs : dueOf(showMs),
          showMs,
          isKey: block.isKey || frameMs > 0,
          place,
          bytes,
        };
      }
    }
  };
}

/** Blocks state no time of decoding. The times of showing, put in order and delayed by a few frames, stand in for it. */
function decodingClock(): (showMs: number) => number {
  let waitingMs: number[] | undefined;
  return (showMs) => {
    waitingMs ??= Array<number>(REORDER.frames).fill(showMs);
    waitingMs.push(showMs);
    const dueMs = waitingMs.sort((a, b) => a - b).shift()!;
    return Math.max(dueMs, showMs - REORDER.msMax);
  };
}

async function nextCluster(cursor: Cursor, offset: number, endByte: number): Promise<number> {
  // A cue leads straight to one, and should cost no more reading than that.
  for (let length = 2 * LOOK_BYTES; offset < endByte; offset += length - LOOK_BYTES, length = SMALL_READ_BYTES) {
    for (const { at } of clustersIn(await cursor.read(offset, length))) return offset + at;
  }
  return endByte;
}

/** Undefined for one that is broken. */
function blockOf(id: number, body: Buffer) {
  const group = id === ID.blockGroup ? childrenOf(body, () => undefined) : undefined;
  const block = group ? group.find((child) => child.id === ID.block)?.body : body;
  const number = block && integerAt(block, 0);
  if (!block || !number || block.length < number.end + 4) return undefined;
  const flags = block[number.end + 2]!;
  return {
    number: number.value,
    ticks: block.readInt16BE(number.end),
    isKey: group ? !group.some((child) => child.id === ID.referenceBlock) : (flags & KEY_FLAG) !== 0,
    frames: unlace((flags >> 1) & 3, block.subarray(number.end + 3)),
  };
}

function integerAt(bytes: Buffer, at: number): { value: number; end: number } | undefined {
  const length = integerBytes(bytes[at]);
  if (length > 6 || at + length > bytes.length) return undefined;
  return { value: bytes.readUIntBE(at, length) - 2 ** (7 * length), end: at + length };
}

/** None if their sizes do not fit. */
export function unlace(lacing: number, data: Buffer): Buffer[] {
  if (lacing === LACING.none) return [data];
  const count = data[0]! + 1;
  const sizes: number[] = [];
  let at = 1;
  while (sizes.length < count - 1) {
    if (lacing === LACING.fixed) {
      sizes.push(Math.floor((data.length - 1) / count));
    } else if (lacing === LACING.xiph) {
      let size = 0;
      do size += data[at] ?? Infinity;
      while (data[at++] === 255);
      sizes.push(size);
    } else {
      const integer = integerAt(data, at);
      if (!integer) return [];
      // Each size after the first is a signed difference.
      const bias = sizes.length === 0 ? 0 : 2 ** (7 * (integer.end - at) - 1) - 1;
      sizes.push((sizes.at(-1) ?? 0) + integer.value - bias);
      at = integer.end;
    }
  }
  sizes.push(data.length - at - sizes.reduce((sum, size) => sum + size, 0));
  return sizes.some((size) => size < 0) ? [] : sizes.map((size) => data.subarray(at, (at += size)));
}
