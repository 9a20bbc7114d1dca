// The timeline that a Matroska file's index gives.

import { Landmarks } from '../../landmarks.js';
import { DamageError, type MediaFile } from '../../media-file.js';
import { READ_BYTES_MAX } from '../../survey.js';
import type { Timeline } from '../../timeline.js';
import { indexAccuracy, type Reading } from '../container.js';
import { childrenOf, elementAt, ID, unsignedChild } from './elements.js';
import { elementIn, type Segment } from './segment.js';

export const CUES_BYTES_MAX = 16 << 20;

/** A stated duration may outlast the last cue by this much, or by the span of the cues if that is longer. */
const TAIL_MS_MAX = 60_000;

/** Nothing if the cues are absent or cannot be trusted. */
export async function readCues(file: MediaFile, segment: Segment, firstCluster: number): Promise<Reading | undefined> {
  const place = segment.places.get(ID.cues);
  if (place === undefined || (segment.isTruncated && place >= file.sizeBytes)) return undefined;
  try {
    const cues = await elementIn(file, place, place + READ_BYTES_MAX);
    if (cues?.id !== ID.cues || cues.end > file.sizeBytes) throw new DamageError('has no cues where it says');
    if (cues.end - cues.bodyStart > CUES_BYTES_MAX) return undefined;
    const body = await file.read(cues.bodyStart, cues.end - cues.bodyStart);
    const timeline = await timelineOf(file, segment, firstCluster, body);
    return timeline && { timeline, accuracy: indexAccuracy(timeline, segment.videoTrack !== undefined) };
  } catch (error) {
    file.forgive(error);
    return undefined;
  }
}

async function timelineOf(
  file: MediaFile,
  segment: Segment,
  firstCluster: number,
  body: Buffer,
): Promise<Timeline | undefined> {
  const trailers = [ID.cues, ID.tags, ID.attachments, ID.chapters].map((id) => segment.places.get(id) ?? 0);
  const endByte = Math.min(segment.endByte, ...trailers.filter((place) => place > firstCluster));
  const marks = new Landmarks(endByte);
  let firstMs: number | undefined;
  let last = { timeMs: 0, offset: firstCluster };
  for (let at = 0; at < body.length;) {
    const point = elementAt(body, at);
    if (!point || point.end > body.length) throw new DamageError('has broken cues');
    at = point.end;
    if (file.pacer.due()) await file.pacer.rest();
    const cue = point.id === ID.cuePoint ? cueIn(body.subarray(point.bodyStart, point.end), segment) : undefined;
    if (!cue) continue;
    if (cue.timeMs < last.timeMs || cue.offset < last.offset || (cue.offset > endByte && !segment.isTruncated)) {
      throw new DamageError('has cues that are out of order');
    }
    // Sound may begin before the first picture. A first cue in the first cluster is the start, whatever its time.
    if (firstMs === undefined) marks.add((firstMs = cue.cluster === firstCluster ? cue.timeMs : 0), firstCluster);
    marks.add(cue.timeMs, cue.offset);
    last = cue;
  }
  if (firstMs === undefined) return undefined;

  const tailMs = (segment.durationMs ?? 0) - last.timeMs;
  const durationFits = tailMs >= 0 && tailMs <= Math.max(TAIL_MS_MAX, last.timeMs - firstMs);
  return marks.finish(durationFits && !segment.isTruncated ? segment.durationMs : undefined);
}

/** Only one track's cues count, since those of different tracks need not be in the order of the file. */
export function cueIn(
  point: Buffer,
  segment: Segment,
): { timeMs: number; cluster: number; offset: number } | undefined {
  const fields = childrenOf(point);
  const track = segment.videoTrack ?? segment.playedTracks.values().next().value;
  for (const { id, body } of fields) {
    const position = id === ID.cueTrackPositions ? childrenOf(body) : undefined;
    if (!position || unsignedChild(position, ID.cueTrack) !== track) continue;
    const cluster = segment.origin + (unsignedChild(position, ID.cueClusterPosition) ?? 0);
    const offset = cluster + (unsignedChild(position, ID.cueRelativePosition) ?? 0);
    return { timeMs: (unsignedChild(fields, ID.cueTime) ?? 0) * segment.tickMs, cluster, offset };
  }
  return undefined;
}
