// What a Matroska file says before its first cluster.

import { DamageError, type MediaFile } from '../../media-file.js';
import { childrenOf, elementAt, HEADER_BYTES_MAX, ID, unsignedChild, type Element } from './elements.js';

const VIDEO = 1;
const AUDIO = 2;
const LEADING_ELEMENTS_MAX = 256;
const METADATA_BYTES_MAX = 1 << 20;

export interface Segment {
  /** Positions in the seek head and the cues count from here. */
  readonly origin: number;
  /** Never beyond the file. */
  readonly endByte: number;
  readonly isTruncated: boolean;
  readonly firstCluster: number | undefined;
  /** Where top-level elements begin, by their ID. */
  readonly places: ReadonlyMap<number, number>;
  readonly tickMs: number;
  readonly durationMs: number | undefined;
  /** The numbers of the video and audio tracks. */
  readonly playedTracks: ReadonlySet<number>;
  readonly videoTrack: number | undefined;
  /** The fields of each played track. */
  readonly entries: readonly { readonly isVideo: boolean; readonly fields: ReturnType<typeof childrenOf> }[];
}

export async function elementIn(file: MediaFile, offset: number, aheadEnd?: number): Promise<Element | undefined> {
  return elementAt(await file.read(offset, HEADER_BYTES_MAX, aheadEnd), 0, offset);
}

export async function readSegment(file: MediaFile): Promise<Segment> {
  const header = await elementIn(file, file.startByte);
  const segment = header && (await elementIn(file, header.end));
  if (segment?.id !== ID.segment) throw new DamageError('has no Matroska segment');
  const isTruncated = segment.end > file.sizeBytes && segment.end < Infinity;
  if (isTruncated) file.noteTruncation();

  const origin = segment.bodyStart;
  const places = new Map<number, number>();
  const firstCluster = await walkToClusters(file, origin, places);
  // The blocks can be timed without any of this, so damage here ends nothing.
  const intactChildren = (body: Buffer) => childrenOf(body, (error) => file.forgive(error));
  const childrenAt = async (id: number) => {
    const element = await elementIn(file, places.get(id) ?? Infinity);
    if (element?.id !== id || element.end - element.bodyStart > METADATA_BYTES_MAX) return [];
    return intactChildren(await file.read(element.bodyStart, element.end - element.bodyStart));
  };

  // An editor that runs out of room in the first seek head makes it point to a second.
  for (let heads = 0; heads < 2; heads++) {
    const seeks = await childrenAt(ID.seekHead);
    places.delete(ID.seekHead);
    for (const seek of seeks.filter(({ id }) => id === ID.seek)) {
      await file.pacer.rest();
      const fields = intactChildren(seek.body);
      const id = unsignedChild(fields, ID.seekId) ?? 0;
      if (!places.has(id)) places.set(id, origin + (unsignedChild(fields, ID.seekPosition) ?? Infinity));
    }
    if (places.has(ID.cues)) break;
  }

  const info = await childrenAt(ID.info);
  const tickMs = (unsignedChild(info, ID.timestampScale) ?? 1e6) / 1e6;
  const duration = info.find(({ id }) => id === ID.duration)?.body;
  const ticks = duration?.length === 4 ? duration.readFloatBE() : duration?.length === 8 ? duration.readDoubleBE() : 0;
  const durationMs = ticks > 0 && ticks < Infinity ? ticks * tickMs : undefined;

  const playedTracks = new Set<number>();
  const entries = [];
  let videoTrack: number | undefined;
  for (const entry of (await childrenAt(ID.tracks)).filter(({ id }) => id === ID.trackEntry)) {
    await file.pacer.rest();
    const fields = intactChildren(entry.body);
    const number = unsignedChild(fields, ID.trackNumber) ?? 0;
    const type = unsignedChild(fields, ID.trackType);
    if (type !== VIDEO && type !== AUDIO) continue;
    playedTracks.add(number);
    entries.push({ isVideo: type === VIDEO, fields });
    if (type === VIDEO) videoTrack ??= number;
  }
  const endByte = segment.end > (firstCluster ?? origin) ? Math.min(segment.end, file.sizeBytes) : file.sizeBytes;
  return { origin, endByte, isTruncated, firstCluster, places, tickMs, durationMs, playedTracks, videoTrack, entries };
}

/** Notes the places of the elements on the way. After damage, gives the place from which to search for a cluster. */
async function walkToClusters(file: MediaFile, origin: number, places: Map<number, number>) {
  for (let offset = origin, count = 0; offset < file.sizeBytes; count++) {
    const element = await elementIn(file, offset);
    if (element?.id === ID.cluster) return offset;
    if (!element || element.end > file.sizeBytes || count === LEADING_ELEMENTS_MAX) {
      file.noteDamage(`has a broken element near byte ${offset}`);
      return offset;
    }
    if (!places.has(element.id)) places.set(element.id, offset);
    offset = element.end;
  }
  return undefined;
}
