/** The number of requests over which the usual level is averaged. */
const MEMORY = 1000;
/** A shortfall of less than this many standard deviations is taken for chance. */
const SLACK = 0.25;
/** With that slack, chance alone raises the alarm less than once in 50,000 requests. */
const ALARM = 20;

/** Detects a sudden fall in the hit ratio, by Page's cumulative sum (CUSUM). */
export class SlumpDetector {
  private samples = 0;
  private mean = 0;
  private variance = 0;
  private shortfall = 0;

  /** Takes the share of a request that the cache held. After an alarm it learns the usual level anew. */
  isSlump(hitShare: number): boolean {
    const error = hitShare - this.mean;
    if (this.variance > 0) {
      // Bounded, so that a few misses after a long run of hits are no slump.
      const deviations = Math.min(2, -error / Math.sqrt(this.variance));
      this.shortfall = Math.max(0, this.shortfall + deviations - SLACK);
    }
    this.samples = Math.min(MEMORY, this.samples + 1);
    this.mean += error / this.samples;
    this.variance += (error * (hitShare - this.mean) - this.variance) / this.samples;
    if (this.shortfall < ALARM) return false;
    this.samples = this.shortfall = this.variance = 0;
    return true;
  }
}
