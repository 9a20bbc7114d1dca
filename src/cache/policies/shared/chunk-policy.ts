import type { Parameter, Visit } from '../../policy.js';
import type { CacheTitle } from '../../space.js';
import { RecencyPolicy } from './recency-policy.js';
import { Place } from './victims.js';

export class Growth extends Place {
  /** The segment up to which its viewers so far may extend its prefix. */
  limit = 0;
}

/**
 * Balafoutis et al., section 3.2: each viewer adds one chunk to a title's cached prefix, and the room comes from the end
 * of the least recently used title that is not being played. A chunk is rounded up to whole segments. The paper has no
 * seeks: here they earn no chunk, and what does not join the prefix is not kept.
 */
export abstract class ChunkPolicy extends RecencyPolicy<Growth> {
  /** What this viewer adds to a prefix of `prefixBytes`. */
  protected abstract chunkBytes(title: CacheTitle, prefixBytes: number): number;

  protected newPlace(title: CacheTitle): Growth {
    return new Growth(title);
  }

  override begin(visit: Visit): void {
    super.begin(visit);
    if (!visit.isFirst) return;
    const { title } = visit;
    const place = this.placeOf(title);
    // Another viewer may not yet have reached the chunk that it earned.
    const end = Math.max(title.held.gapFrom(0), title.pins > 1 ? place.limit : 0);
    const chunkSegments = Math.ceil(this.chunkBytes(title, title.bytesIn(0, end)) / title.segmentBytes);
    place.limit = Math.min(title.segments, end + chunkSegments);
  }

  pass({ title }: Visit, from: number, to: number): void {
    if (from <= title.held.gapFrom(0)) this.admit(title, from, Math.min(to, this.placeOf(title).limit));
  }

  protected override trim(victim: Growth, bytes: number): void {
    super.trim(victim, bytes);
    victim.limit = 0;
  }
}

export function chunkParameter(meaning: string, fallbackMebibytes: number): Parameter {
  return { meaning, kind: 'size', fallback: fallbackMebibytes * 2 ** 20, least: 1, most: 2 ** 40 };
}

export const CHUNK = chunkParameter('what each viewer adds to a title', 10);
