/**
 * Explicit tracking (Reisslein, Hartanto and Ross, section 5.2): a moving average estimates each title's share of the
 * requests, and Algorithm 2 turns shares into copies. When the array cannot serve a title that has too few, one that
 * has too many makes way. Algorithm 2's stray factor M is left out, so that the shares sum to 1.
 *
 * On a full array with one title on each disk, that is all. The departures:
 * - A title earns each copy with a few recent requests, so one viewing copies nothing.
 * - Free space is used before anyone is refused, and for more copies than Algorithm 2 gives.
 * - On a disk with several titles, Algorithm 2's count of places means nothing. There a copy displaces those that are
 *   worth under half as much, and the margin keeps titles of about equal popularity from taking turns.
 */
import type { CopyPlan, HeldTitle, Holdings, ReplicationManager } from '../manager.js';
import type { Memory } from './memory.js';
import { Placer, type Eviction } from './placer.js';
import { Popularity } from './popularity.js';
import type { ReplicationSettings } from './settings.js';

/** A title needs more recent requests than this for each copy, so its third request can bring the first. */
const REQUESTS_PER_COPY = 2;
/** In free space, a title's copies can carry this many times its share, since other titles use their disks too. */
const HEADROOM = 1.5;
const DISPLACEMENT_MARGIN = 2;

export function explicit(holdings: Holdings, settings: ReplicationSettings, memory: Memory): ReplicationManager {
  const titles = memory.titles.map(([key, requests]) => [key, requests, 0] as const);
  return new ExplicitTracking(holdings, settings, { ...memory, titles }, () => 0);
}

export class ExplicitTracking implements ReplicationManager {
  private readonly popularity: Popularity;
  private readonly placer: Placer;
  /** The paper's D, as of the latest request. */
  private groups = 0;

  /** `streamsOf` gives 0 where every request is to weigh the same. */
  constructor(
    private readonly holdings: Holdings,
    private readonly settings: ReplicationSettings,
    memory: Memory,
    private readonly streamsOf: (title: HeldTitle) => number,
  ) {
    this.popularity = new Popularity(settings, memory);
    this.placer = new Placer(holdings, (title) => this.worthOf(title));
  }

  requested(title: HeldTitle, outcome: 'served' | 'elsewhere' | 'refused', nowMs: number): CopyPlan | undefined {
    const { popularity, holdings, placer } = this;
    popularity.count(title.key, nowMs, this.streamsOf(title));
    placer.noteRequest(nowMs);
    const next = title.copies().length + 1;
    if (next > (this.settings.copiesMax ?? Infinity)) return undefined;
    if (popularity.recentRequests(title.key) <= REQUESTS_PER_COPY * next) return undefined;

    this.groups = Math.floor(holdings.disks().length / holdings.width);
    const isDue = next <= Math.ceil(HEADROOM * popularity.share(title.key) * this.groups);
    if (outcome === 'served') return isDue ? placer.plan(title, { needsFreerDisks: false }) : undefined;
    return placer.plan(title, { needsFreerDisks: true, eviction: this.evictionFor(title, next) });
  }

  save(): Memory {
    return this.popularity.save();
  }

  private evictionFor(title: HeldTitle, copyNumber: number): Eviction {
    const allotted = this.popularity.allotment(this.groups);
    const isAllotted = copyNumber <= allotted(title.key);
    const worth = this.worthOf(title, copyNumber);
    return {
      replaces: (other) => isAllotted && other.copies().length > allotted(other.key),
      displaces: (other) => DISPLACEMENT_MARGIN * this.worthOf(other) < worth,
      // A short clip must not drive out a film from which more bytes are watched.
      affords: (copies) =>
        copies.reduce((sum, copy) => sum + this.worthOf(copy.title) * copy.title.sizeBytes, 0) <=
        worth * title.sizeBytes,
    };
  }

  /** A copy is worth its title's share. That fades to nothing over the one copy after those that the share calls for. */
  private worthOf(title: HeldTitle, copyNumber = title.copies().length): number {
    const share = this.popularity.share(title.key);
    return share * Math.max(0, Math.min(1, share * this.groups + 2 - copyNumber));
  }
}
