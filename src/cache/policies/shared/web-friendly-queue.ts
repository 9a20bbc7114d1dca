// Su et al., section 4.3 and appendix B: while streams have had more than their share of the cache, on a moving average,
// only they are evicted. A web object is a title with no rate. The average starts at the threshold.
import type { Parameter } from '../../policy.js';
import type { CacheSpace } from '../../space.js';
import { AgeingQueue, type AgeingPlace, type AgeingVictims } from './ageing-queue.js';

const SAMPLE_REQUESTS = 100;

/** Th and ω. */
export function webFriendlyParameters(share: number): Record<string, Parameter> {
  const fraction = { kind: 'number', least: 0, most: 1 } as const;
  return {
    share: { ...fraction, fallback: share, meaning: 'the share of the cache beyond which video spares small objects' },
    smoothing: { ...fraction, fallback: 0.002, meaning: "the weight of each 100th request's sample of that share" },
  };
}

export class WebFriendlyQueue<P extends AgeingPlace> implements AgeingVictims<P> {
  nowMs = 0;
  private readonly streams = new AgeingQueue<P>();
  private readonly objects = new AgeingQueue<P>();
  /** A title's rate may be learnt while it is queued. */
  private readonly queuedObjects = new Set<P>();
  private readonly threshold: number;
  private readonly smoothing: number;
  private meanShare: number;
  private requests = 0;

  constructor(
    private readonly space: CacheSpace,
    parameters: Readonly<Record<string, number>>,
  ) {
    this.meanShare = this.threshold = parameters.share!;
    this.smoothing = parameters.smoothing!;
  }

  get bytes(): number {
    return this.streams.bytes + this.objects.bytes;
  }

  get isCrowded(): boolean {
    return this.meanShare > this.threshold;
  }

  /** Call it before the title leaves the queue. Whatever is pinned counts as a stream: web objects are gone in a moment. */
  countRequest(): void {
    if (++this.requests % SAMPLE_REQUESTS > 0) return;
    const share = Math.min(1, (this.space.usedBytes - this.objects.bytes) / Math.max(1, this.space.capacityBytes));
    this.meanShare += this.smoothing * (share - this.meanShare);
  }

  first(): P | undefined {
    const { streams, objects, nowMs } = this;
    streams.nowMs = objects.nowMs = nowMs;
    const stream = streams.first();
    if (stream && this.isCrowded) return stream;
    const object = objects.first();
    return stream && !object?.goesBefore(stream, nowMs) ? stream : object;
  }

  put(place: P): void {
    this.remove(place);
    if (place.title.bytesPerSecond > 0) return this.streams.put(place);
    this.objects.put(place);
    if (place.slot >= 0) this.queuedObjects.add(place);
  }

  recount(place: P): void {
    if (!place.isEvictable) this.remove(place);
    else (this.queuedObjects.has(place) ? this.objects : this.streams).recount(place);
  }

  remove(place: P): void {
    (this.queuedObjects.delete(place) ? this.objects : this.streams).remove(place);
  }
}
