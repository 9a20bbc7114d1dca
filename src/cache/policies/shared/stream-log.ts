import type { Visit } from '../../policy.js';
import type { CacheTitle } from '../../space.js';
import { AgeingPlace } from './ageing-queue.js';
import { isMemo } from './queued-policy.js';

/** The tier of a title that the zero check has struck off. */
const IDLE = -2;

export type Replacement = 'popularity' | 'balance';

/**
 * What Su et al. record of a stream (section 4.2.1), and the priorities of its last cached segment.
 * The paper counts requests from when a stream was cached, which gives an uncached one no rate. Here the count starts at
 * its first request. It starts again whenever Q requests have not got it cached, so that a quiet past is no bar.
 * The stops are a share of those recorded, as in equation A.7, since some titles have fewer than Q.
 */
export class StreamLog extends AgeingPlace {
  /** How many segments each of the last viewers watched, the latest last. */
  stops: number[] = [];
  /** How far the latest viewer may fill it. */
  limit = Infinity;
  isIdle = false;
  /** v, since `sinceMs`. */
  private requests = 0;
  private lastMs = 0;
  /** Requests in a row that found nothing. */
  private misses = 0;
  /** As the latest viewer found it. */
  private requestsPerMs = 0;

  constructor(
    title: CacheTitle,
    private readonly replacement: Replacement,
    private readonly stopsMax: number,
  ) {
    super(title);
  }

  /** PIA, of a segment that is about to be kept. */
  priorityOf(segment: number): number {
    return this.shareReaching(segment) * this.requestsPerMs;
  }

  weigh(): void {
    const { held, segments } = this.title;
    this.weight = this.shareReaching(held.end - 1) * this.requests;
    // PIRL, of which the highest goes first.
    this.rank = -held.size / segments;
    if (this.isIdle) this.tier = IDLE;
    else this.tier = this.replacement === 'balance' ? this.rank : 0;
  }

  begin({ isFirst, nowMs }: Visit): void {
    this.isIdle = false;
    if (this.requests === 0) this.sinceMs = nowMs;
    else if (!isFirst) return;
    this.misses = this.title.heldBytes > 0 ? 0 : this.misses + 1;
    if (this.misses > this.stopsMax) [this.misses, this.requests, this.sinceMs] = [1, 1, this.lastMs];
    this.requestsPerMs = this.requests++ / this.ageAt(nowMs);
    this.lastMs = nowMs;
  }

  /** A further range moves on the stop that it continues. A jump adds what it watched to the latest viewer's. */
  end({ isFirst, from, to }: Visit): void {
    const { stops } = this;
    if (to === from) return;
    if (isFirst || stops.length === 0) {
      if (stops.push(to) > this.stopsMax) stops.shift();
      return;
    }
    const continued = Math.max(stops.lastIndexOf(from), stops.lastIndexOf(from + 1));
    if (continued >= 0) stops[continued] = to;
    else stops.push(Math.min(this.title.segments, stops.pop()! + to - from));
  }

  remember(): number[] {
    return [this.requests, this.sinceMs, this.lastMs, ...this.stops];
  }

  /** A title with no history counts as requested just now. */
  recall(nowMs: number, memo: readonly number[] | undefined): void {
    this.isIdle = false;
    if (this.requests > 0) return;
    const [requests = 1, sinceMs = nowMs, lastMs = nowMs, ...stops] = isMemo(memo, Math.max(3, memo?.length ?? 0))
      ? memo
      : [];
    this.requests = Math.max(1, requests);
    this.sinceMs = Math.min(nowMs, sinceMs);
    this.lastMs = Math.min(nowMs, lastMs);
    this.stops = stops.slice(-this.stopsMax).map((stop) => Math.min(this.title.segments, Math.ceil(stop)));
  }

  private shareReaching(segment: number): number {
    const { stops } = this;
    let count = 0;
    for (const stop of stops) if (stop > segment) count++;
    return stops.length > 0 ? count / stops.length : 1;
  }
}
