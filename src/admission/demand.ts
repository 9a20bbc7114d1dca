/**
 * The distribution of a byte rate, and the large-deviation estimate of what a capacity loses of it (Reisslein,
 * Hartanto and Ross, equations 3 and 7).
 *
 * The estimate needs the logarithmic moment generating function mu(s) of the total, which is the sum of the streams'
 * own. Each demand holds mu and its two derivatives on one fixed grid of s, so a total is kept up by adding and
 * subtracting, and an estimate costs the same for one stream as for thousands.
 */

// In seconds per byte. The root s* is a few times 1 / (the total's deviation): this spans 100 B/s to 30 GB/s.
const TILTS = Float64Array.from({ length: 58 }, (_, i) => 1e-10 * Math.SQRT2 ** i);
const BINS = 128;

export class Demand {
  /** Bytes per second. */
  mean = 0;
  peak = 0;
  variance = 0;
  /** mu, mu' and mu'' at each tilt. */
  private readonly cumulants = new Float64Array(3 * TILTS.length);

  /** The demand that takes each of these rates, in bytes per second, equally often. */
  static of(rates: Float64Array): Demand {
    const demand = new Demand();
    let lowest = Infinity;
    for (const rate of rates) {
      demand.mean += rate / rates.length;
      demand.peak = Math.max(demand.peak, rate);
      lowest = Math.min(lowest, rate);
    }
    const counts = new Float64Array(BINS);
    const sums = new Float64Array(BINS);
    const binsPerRate = BINS / (demand.peak - lowest + 1);
    for (const rate of rates) {
      const bin = Math.floor((rate - lowest) * binsPerRate);
      counts[bin]!++;
      sums[bin]! += rate;
      demand.variance += (rate - demand.mean) ** 2 / rates.length;
    }
    const used = counts.filter((count) => count > 0);
    const values = sums.map((sum, bin) => sum / counts[bin]!).filter((_, bin) => counts[bin]! > 0);
    // Measured down from the highest value, no exponential overflows.
    const top = values[values.length - 1]!;
    for (let i = 0; i < TILTS.length; i++) {
      let total = 0;
      let first = 0;
      let second = 0;
      for (let bin = 0; bin < values.length; bin++) {
        const below = values[bin]! - top;
        const weight = used[bin]! * Math.exp(TILTS[i]! * below);
        total += weight;
        first += weight * below;
        second += weight * below * below;
      }
      demand.cumulants[3 * i] = TILTS[i]! * top + Math.log(total / rates.length);
      demand.cumulants[3 * i + 1] = top + first / total;
      demand.cumulants[3 * i + 2] = second / total - (first / total) ** 2;
    }
    return demand;
  }

  /** Adds independent streams, or takes them away if `times` is negative. */
  add(other: Demand, times: number): void {
    this.mean += times * other.mean;
    this.peak += times * other.peak;
    this.variance += times * other.variance;
    const { cumulants } = this;
    for (let i = 0; i < cumulants.length; i++) cumulants[i]! += times * other.cumulants[i]!;
  }

  /** The long-run fraction of bytes that a capacity, in bytes per second, cannot carry. */
  lossAt(capacity: number): number {
    if (capacity >= this.peak) return 0;
    if (capacity <= this.mean) return 1;
    const { cumulants } = this;
    let high = 0;
    while (high < TILTS.length && cumulants[3 * high + 1]! < capacity) high++;
    if (high === 0) return 1;
    const [tilt, mu, curvature] =
      high < TILTS.length ? this.solve(high - 1, capacity) : [TILTS[high - 1]!, cumulants[3 * (high - 1)]!, 0];
    // Equation 7 diverges towards the peak, where mu'' vanishes. Chernoff's bound, with e in its place, holds anywhere.
    const divisor = Math.max(tilt * Math.sqrt(2 * Math.PI * Math.max(0, curvature)), Math.E);
    return Math.min(1, Math.exp(mu - tilt * capacity - Math.log(this.mean * tilt * divisor)));
  }

  /** s, mu and mu'' where mu' equals the capacity, on the quintic that matches all three at two neighbouring tilts. */
  private solve(low: number, capacity: number): [number, number, number] {
    const at = (index: number) => this.cumulants[3 * low + index]!;
    const step = TILTS[low + 1]! - TILTS[low]!;
    const c1 = at(1) * step;
    const c2 = (at(2) * step * step) / 2;
    const value = at(3) - at(0) - c1 - c2;
    const slope = at(4) * step - c1 - 2 * c2;
    const bend = at(5) * step * step - 2 * c2;
    const c3 = 10 * value - 4 * slope + bend / 2;
    const c4 = -15 * value + 7 * slope - bend;
    const c5 = 6 * value - 3 * slope + bend / 2;
    let x = 0.5;
    for (let half = 0.25; half > 1e-6; half /= 2) {
      x += c1 + x * (2 * c2 + x * (3 * c3 + x * (4 * c4 + x * 5 * c5))) < capacity * step ? half : -half;
    }
    return [
      TILTS[low]! + x * step,
      at(0) + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * c5)))),
      (2 * c2 + x * (6 * c3 + x * (12 * c4 + x * 20 * c5))) / (step * step),
    ];
  }
}
