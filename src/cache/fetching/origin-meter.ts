import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { UpstreamError } from '../origin/upstream.js';
import type { CacheTitle } from '../space.js';

/** The weight of a new measurement. Bad news is believed sooner, since a late fetch costs more than an early one. */
const WEIGHT = { slower: 0.6, faster: 0.4 };
/** A measurement under this share of the estimate replaces it. */
const COLLAPSE_SHARE = 0.25;
const WARN_EVERY_MS = 10_000;
const FAILING_MS = 5000;

/** How fast the origin has been of late, and whether it answers. */
export class OriginMeter {
  /** Over all its fetches together. */
  bytesPerSecond: number | undefined;
  measuredAtMs = -Infinity;
  private failedAtMs = -Infinity;
  private warnedAtMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  get isFailing(): boolean {
    return this.clock.now() - this.failedAtMs < FAILING_MS;
  }

  /** One of `fetches` fetches has come at this rate. */
  measured(title: CacheTitle, bytesPerSecond: number, fetches: number): void {
    this.failedAtMs = -Infinity;
    this.measuredAtMs = this.clock.now();
    title.originBytesPerSecond = blend(title.originBytesPerSecond, bytesPerSecond);
    this.bytesPerSecond = blend(this.bytesPerSecond ?? Infinity, bytesPerSecond * Math.max(1, fetches));
  }

  /** What a title can count on, if every title that lacks something were fetched at once. Undefined until it is measured. */
  shareOf(title: CacheTitle, titlesMissing: number): number | undefined {
    if (this.bytesPerSecond === undefined) return undefined;
    return Math.min(title.originBytesPerSecond, this.bytesPerSecond / Math.max(1, titlesMissing));
  }

  failed(path: string, error: Error): void {
    const nowMs = this.clock.now();
    if (!(error instanceof UpstreamError)) return;
    if (error.kind !== 'refused') this.failedAtMs = nowMs;
    const message = `cannot fetch ${path}: ${messageOf(error)}`;
    if (nowMs - this.warnedAtMs < WARN_EVERY_MS) return this.log.debug(message);
    this.warnedAtMs = nowMs;
    this.log.warn(message);
  }
}

/** It blends times and not rates, since a burst out of a socket's buffer has a rate with no bound. */
function blend(old: number, sample: number): number {
  const weight = sample < old ? WEIGHT.slower : WEIGHT.faster;
  return sample < COLLAPSE_SHARE * old ? sample : 1 / ((1 - weight) / old + weight / sample);
}
