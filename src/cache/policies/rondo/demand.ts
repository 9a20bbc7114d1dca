// The constants were chosen by measurement on seeds 1 to 12 of the simulator's workloads.

/** The odds, before any silence, that a title's latest viewer was its last. */
const DEATH_ODDS = 0.001;
/** The share of its count that a title gets back when it returns after being taken for dead. */
const REVIVAL_SHARE = 0.3;
/** A pace that rests on this many gaps between viewers is half believed. */
const TRUST_GAPS = 5;
/** A title is taken to have risen when its latest gaps are e^RISE_ALARM times as likely at RISE_FACTOR times its pace. */
const RISE_FACTOR = 8;
const RISE_ALARM = 5;

/** What demand is measured against. A turn is one viewer of any title, so the pace of the wall clock does not matter. */
export class Era {
  turn = 0;
  /** A viewer who came at age `a` now counts as e^(a - age). */
  age = 0;
  /** All viewers, counted so. */
  viewers = 0;

  arrive(): void {
    this.turn++;
    this.viewers++;
  }

  grow(age: number): void {
    this.age += age;
    this.viewers *= Math.exp(-age);
  }
}

/** How often a title is asked for: a fading count, corrected for a title that is new, has risen, or has fallen silent. */
export class Demand {
  static readonly MEMO_LENGTH = 4;

  /** Its viewers, and the turns between them, as they counted at `age`. */
  private viewers = 0;
  private spanTurns = 0;
  private age = 0;
  private lastTurn = 0;
  /** Page's cumulative sum of the evidence for a rise, and the gaps that it rests on. */
  private rise = 0;
  private riseGaps = 0;
  private riseTurns = 0;

  arrive(era: Era): void {
    if (this.viewers > 0) {
      const gapTurns = era.turn - this.lastTurn;
      const fading = Math.exp(this.age - era.age) * Math.max(REVIVAL_SHARE, this.aliveChance(gapTurns));
      this.viewers *= fading;
      this.spanTurns = this.spanTurns * fading + Math.min(gapTurns, era.viewers);
      this.watchForRise(gapTurns);
    }
    this.viewers++;
    this.age = era.age;
    this.lastTurn = era.turn;
  }

  /** The viewers that it is expected to get while all titles get `era.viewers`. */
  expected(era: Era): number {
    const fading = Math.exp(this.age - era.age);
    const counted = this.viewers * fading;
    const gaps = this.viewers - 1;
    if (gaps <= 0) return counted;
    const idleTurns = era.turn - this.lastTurn;
    const paced = ((era.viewers * gaps) / (this.spanTurns + idleTurns + 1)) * (gaps / (gaps + TRUST_GAPS));
    // At worst, it is as good as a title that had its last viewer and no other.
    return Math.max(Math.max(counted, paced) * this.aliveChance(idleTurns), fading);
  }

  memo(era: Era): number[] {
    const fading = Math.exp(this.age - era.age);
    return [this.viewers * fading, this.spanTurns * fading, era.turn - this.lastTurn, era.viewers];
  }

  recall([viewers = 0, spanTurns = 0, idleTurns = 0, allViewers = 0]: readonly number[], era: Era): void {
    this.viewers = viewers;
    this.spanTurns = spanTurns;
    this.lastTurn = era.turn - idleTurns;
    this.age = era.age;
    era.viewers = Math.max(era.viewers, allViewers);
  }

  /** After n gaps of a Poisson process with an unknown rate, a silence has the chance (1 + silence / span)^-n. */
  private aliveChance(idleTurns: number): number {
    const gaps = this.viewers - 1;
    if (gaps * idleTurns <= this.spanTurns) return 1;
    return 1 / (1 + DEATH_ODDS * Math.exp(gaps * Math.log(1 + idleTurns / (this.spanTurns + 1))));
  }

  private watchForRise(gapTurns: number): void {
    const usualGaps = (gapTurns * this.viewers) / (this.spanTurns + 1);
    this.rise += Math.log(RISE_FACTOR) - (RISE_FACTOR - 1) * usualGaps;
    this.riseGaps++;
    this.riseTurns += gapTurns;
    // It is as if all its viewers had come at the new pace.
    if (this.rise > RISE_ALARM) this.spanTurns = (this.viewers * this.riseTurns) / this.riseGaps;
    if (this.rise > RISE_ALARM || this.rise <= 0) this.rise = this.riseGaps = this.riseTurns = 0;
  }
}
