/** A ratio of nothing is NaN. */
export interface CacheRatios {
  readonly requests: number;
  /** What the viewers took. */
  readonly bytes: number;
  /** Whole segments, as the daemon fetches them. */
  readonly originBytes: number;
  /** Of requests: those that needed nothing from the origin. */
  readonly hitRatio: number;
  /** Of bytes: those that were cached when their request began. It is also Su's segment hit ratio. */
  readonly byteHitRatio: number;
  /** Of requests: those that found more of their title than a client's buffer holds, or all of it (Su et al., 5.1). */
  readonly partialHitRatio: number;
  /** Of viewings: those whose startup length was not cached (Chen et al., IV-B). */
  readonly delayedStartRatio: number;
  /** Of bytes: those that active prefetching could not bring in time (Chen et al., VII). */
  readonly jitterByteRatio: number;
  /** The byte hit ratio, with each byte weighted by its title's cost (Balafoutis et al.). */
  readonly costReductionRatio: number;
}

export class Tally {
  requests = 0;
  hits = 0;
  partialHits = 0;
  starts = 0;
  delayedStarts = 0;
  bytes = 0;
  missedBytes = 0;
  originBytes = 0;
  lateBytes = 0;
  cost = 0;
  missedCost = 0;

  plus(other: Tally): Tally {
    const sum = new Tally();
    for (const key of Object.keys(sum) as Exclude<keyof Tally, 'plus' | 'ratios'>[]) sum[key] = this[key] + other[key];
    return sum;
  }

  ratios(): CacheRatios {
    const { requests, bytes, originBytes, cost } = this;
    return {
      requests,
      bytes,
      originBytes,
      hitRatio: this.hits / requests,
      byteHitRatio: (bytes - this.missedBytes) / bytes,
      partialHitRatio: this.partialHits / requests,
      delayedStartRatio: this.delayedStarts / this.starts,
      jitterByteRatio: this.lateBytes / bytes,
      costReductionRatio: (cost - this.missedCost) / cost,
    };
  }
}
