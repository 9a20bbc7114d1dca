import type { CacheTitle } from '../../cache/space.js';
import { runCache, type CacheSetup, type Observer } from './cache-run.js';
import { Adaptation, RatioSeries, type RatioPoint } from './ratio-history.js';
import { Tally, type CacheRatios } from './tally.js';
import type { Workload } from './workload.js';

/** Su et al., section 5.1. */
const DEFAULT_BUFFER_BYTES = 240_000;

export interface MeasureOptions {
  /** The first requests fill the cache, and are left out of the ratios. The series and the time to adapt see them. */
  readonly warmUpRequests?: number;
  /** The same, as a time from the first request. */
  readonly warmUpMs?: number;
  /** Chen's startup length: a start is delayed unless this much is cached. By default, the first segment. */
  readonly startupBytes?: (title: CacheTitle) => number;
  /** Su's client buffer: a request is a partial hit if more of its title than this is cached. */
  readonly bufferBytes?: number;
  /** When popularity changes. Without it, the time to adapt is from the cold start. */
  readonly changeAtMs?: number;
  /** The byte hit ratio that the cache settles at. By default, that of the last third of the requests since the change. */
  readonly steadyRatio?: number;
  /** The series' step. By default it gives 50 to 100 points. */
  readonly stepMs?: number;
}

export interface CacheMeasures extends CacheRatios {
  /** Titles with a rate. */
  readonly played: CacheRatios;
  /** Pictures, playlists and the like. */
  readonly small: CacheRatios;
  readonly series: readonly RatioPoint[];
  /** Until the byte hit ratio reaches 90% of its steady value (Balafoutis et al., section 4.4.3). NaN if it has none. */
  readonly adaptMs: number;
}

export function measureCache(workload: Workload, setup: CacheSetup, options: MeasureOptions = {}): CacheMeasures {
  const meter = new CacheMeter(options);
  runCache(workload, setup, meter.observe);
  return meter.measures();
}

/** For a run that `runCache` cannot make, such as one through several caches. */
export class CacheMeter {
  private readonly played = new Tally();
  private readonly small = new Tally();
  private readonly adaptation = new Adaptation();
  private readonly series: RatioSeries;
  private requests = 0;
  private startMs = 0;

  constructor(private readonly options: MeasureOptions = {}) {
    this.series = new RatioSeries(options.stepMs);
  }

  readonly observe: Observer = (title, from, to, atMs, isFirst) => {
    const { warmUpRequests = 0, warmUpMs = 0, changeAtMs = -Infinity } = this.options;
    const { bufferBytes = DEFAULT_BUFFER_BYTES, startupBytes } = this.options;
    if (this.requests++ === 0) this.startMs = atMs;
    const { segmentBytes, held } = title;
    const bytes = to - from;
    const first = Math.floor(from / segmentBytes);
    const end = Math.ceil(to / segmentBytes);
    const linkShare = title.bytesPerSecond > 0 ? title.originBytesPerSecond / title.bytesPerSecond : Infinity;
    let missedBytes = 0;
    let originBytes = 0;
    let lateBytes = 0;
    const firstGap = held.gapFrom(first);
    for (let gap = firstGap; gap < end;) {
      const gapEnd = Math.min(end, held.nextFrom(gap));
      const gapEndByte = Math.min(to, gapEnd * segmentBytes);
      missedBytes += gapEndByte - Math.max(from, gap * segmentBytes);
      originBytes += title.bytesIn(gap, gapEnd);
      // Chen et al., section III: prefetching may start with the viewing, and passes over what it cannot have in time.
      // So what is late is the most by which the bytes needed ever exceed what the link could have brought by then.
      if (linkShare < 1) lateBytes = Math.max(lateBytes, missedBytes - linkShare * (gapEndByte - from));
      gap = gapEnd < end ? held.gapFrom(gapEnd) : end;
    }
    this.series.add(atMs, bytes - missedBytes, bytes);
    if (atMs >= changeAtMs) this.adaptation.add(atMs, bytes - missedBytes, bytes);
    if (this.requests <= warmUpRequests || atMs - this.startMs < warmUpMs) return;

    const tally = title.bytesPerSecond > 0 ? this.played : this.small;
    tally.requests++;
    tally.bytes += bytes;
    tally.missedBytes += missedBytes;
    tally.originBytes += originBytes;
    tally.lateBytes += lateBytes;
    tally.cost += bytes * title.cost;
    tally.missedCost += missedBytes * title.cost;
    if (missedBytes === 0) tally.hits++;
    if (title.heldBytes > bufferBytes || title.heldBytes === title.sizeBytes) tally.partialHits++;
    if (!isFirst) return;
    tally.starts++;
    if (firstGap * segmentBytes < Math.min(to, from + (startupBytes?.(title) ?? 1))) tally.delayedStarts++;
  };

  measures(): CacheMeasures {
    const { changeAtMs = this.startMs, steadyRatio } = this.options;
    return {
      ...this.played.plus(this.small).ratios(),
      played: this.played.ratios(),
      small: this.small.ratios(),
      series: this.series.points(),
      adaptMs: this.adaptation.reachedAtMs(steadyRatio) - changeAtMs,
    };
  }
}
