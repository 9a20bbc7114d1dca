// The timestamps of Matroska's blocks, read from the clusters themselves.

import { SMALL_READ_BYTES, type MediaFile } from '../../media-file.js';
import { StampChain, type ClockRules } from '../../stamp-chain.js';
import type { Timeline } from '../../timeline.js';
import { elementAt, ID, integerBytes, unsigned, type Element } from './elements.js';
import type { Segment } from './segment.js';

/** Blocks state presentation times, which step back between reordered frames. A slide may stay for minutes. */
const CLOCK: ClockRules = { backMsMax: 10_000, forwardMsMax: 600_000, marksFrames: true };

const CLUSTER_ID = Buffer.from(ID.cluster.toString(16), 'hex');

/** Holds the headers of a block group and of the block in it, or of a cluster and its timestamp. */
const LOOK_BYTES = 48;

const IN_CLUSTER = new Set<number>([ID.timestamp, ID.position, ID.previousSize, ID.simpleBlock, ID.blockGroup]);
const IN_SEGMENT = new Set<number>([ID.seekHead, ID.info, ID.tracks, ID.cues, ID.chapters, ID.tags, ID.attachments]);
const ANYWHERE = new Set<number>([ID.void, ID.checksum, ID.ebml]);

/** The places and times of the clusters that begin in `bytes`, which may begin anywhere. */
export function* clustersIn(bytes: Buffer): Generator<{ at: number; ticks: number }> {
  for (let at = bytes.indexOf(CLUSTER_ID); at >= 0; at = bytes.indexOf(CLUSTER_ID, at + CLUSTER_ID.length)) {
    const cluster = elementAt(bytes, at);
    let child = cluster && elementAt(bytes, cluster.bodyStart);
    if (child?.id === ID.checksum) child = elementAt(bytes, child.end);
    if (child?.id === ID.timestamp && child.end <= Math.min(bytes.length, child.bodyStart + 8)) {
      yield { at, ticks: unsigned(bytes.subarray(child.bodyStart, child.end)) };
    }
  }
}

/**
 * Follows the blocks from `offset` to `endByte`. Clusters are entered rather than measured, so their sizes may be
 * unknown. After damage it takes up again at the next cluster.
 */
export async function scanClusters(
  file: MediaFile,
  segment: Segment,
  offset: number,
  endByte: number,
): Promise<Timeline | undefined> {
  const chain = new StampChain(CLOCK, endByte);
  let bytes: Buffer = Buffer.alloc(0);
  let origin = offset;
  let clusterEnd = Infinity;
  let clusterTicks = 0;
  let mediaEnd = offset;
  while (offset < endByte) {
    if (offset + LOOK_BYTES > origin + bytes.length && origin + bytes.length < endByte) {
      origin = offset;
      bytes = await file.readOn(offset, endByte);
      if (bytes.length < LOOK_BYTES) bytes = await file.read(offset, LOOK_BYTES, endByte);
    }
    if (file.pacer.due()) await file.pacer.rest();

    const element = elementAt(bytes, offset - origin, origin);
    if (element?.id === ID.cluster || element?.id === ID.segment) {
      clusterEnd = element.end;
      offset = element.bodyStart;
    } else if (!element || !fits(element, clusterEnd, file.sizeBytes)) {
      const isLast = element ? element.end > file.sizeBytes : offset + LOOK_BYTES > file.sizeBytes;
      const brokenAt = offset;
      offset = await nextCluster(file, offset + 1, endByte);
      if (isLast && offset === endByte) file.noteTruncation();
      else file.noteDamage(`has a broken element near byte ${brokenAt}`);
      [bytes, origin, mediaEnd] = [Buffer.alloc(0), offset, offset];
    } else {
      const at = element.bodyStart - origin;
      if (element.id === ID.timestamp) clusterTicks = unsigned(bytes.subarray(at, element.end - origin));
      const block = blockIn(element, bytes, at);
      if (block && (segment.playedTracks.has(block.track) || segment.playedTracks.size === 0)) {
        chain.add({ track: block.track, clockMs: (clusterTicks + block.ticks) * segment.tickMs, offset });
      }
      offset = element.end;
      if (block) mediaEnd = offset;
    }
  }
  return chain.finish(Math.min(mediaEnd, endByte));
}

function fits({ id, bodyStart, end }: Element, clusterEnd: number, sizeBytes: number): boolean {
  if (end > sizeBytes || (id === ID.timestamp && end - bodyStart > 8)) return false;
  return IN_CLUSTER.has(id) ? end <= clusterEnd : IN_SEGMENT.has(id) || ANYWHERE.has(id);
}

/** The track and relative time of a block, or of the block that opens a group. The body of `element` is at `at`. */
function blockIn(element: Element, bytes: Buffer, at: number): { track: number; ticks: number } | undefined {
  if (element.id === ID.blockGroup) {
    const child = elementAt(bytes, at);
    if (child?.id !== ID.block) return undefined;
    at = child.bodyStart;
  } else if (element.id !== ID.simpleBlock) return undefined;
  const trackBytes = integerBytes(bytes[at]);
  if (trackBytes > 3 || at + trackBytes + 2 > bytes.length) return undefined;
  const track = bytes.readUIntBE(at, trackBytes) - 2 ** (7 * trackBytes);
  return { track, ticks: bytes.readInt16BE(at + trackBytes) };
}

async function nextCluster(file: MediaFile, offset: number, endByte: number): Promise<number> {
  for (; offset < endByte; offset += SMALL_READ_BYTES - LOOK_BYTES) {
    const bytes = await file.read(offset, Math.min(SMALL_READ_BYTES, endByte - offset), endByte);
    for (const { at } of clustersIn(bytes)) return offset + at;
  }
  return endByte;
}
