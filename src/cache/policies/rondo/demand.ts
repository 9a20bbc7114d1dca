import { T } from './tune.js';
/** What a title's demand is measured against. Time is counted in viewers, so the pace of the wall clock does not matter. */
export class Era {
  /** Viewers so far, of all titles. */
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

/** How often a title is asked for. */
export class Demand {
  /** Its viewers, and the turns between them, as they counted at `age`. */
  viewers = 0;
  spanTurns = 0;
  age = 0;
  lastTurn = 0;

  arrive(era: Era): void {
    const fading = Math.exp(this.age - era.age);
    const idle = era.turn - this.lastTurn;
    const keep = Math.max(T.back, this.aliveChance(idle));
    const before = this.viewers * fading * keep;
    this.spanTurns = this.viewers > 0 ? this.spanTurns * fading * keep + Math.min(idle, era.viewers) : 0;
    this.viewers = before + 1;
    this.age = era.age;
    this.lastTurn = era.turn;
  }

  /** The viewers that it is expected to get while all titles get `era.viewers`. */
  expected(era: Era): number {
    const idle = era.turn - this.lastTurn;
    const fading = Math.exp(this.age - era.age);
    const counted = this.viewers * fading;
    const gaps = this.viewers - 1;
    if (gaps <= 0) return counted;
    const paced = (era.viewers * gaps) / (this.spanTurns + idle + 1);
    const trust = (T.trust * gaps) / (gaps + T.half);
    return Math.max(
      Math.max(counted, trust * paced) * this.aliveChance(idle),
      Math.min(1, this.viewers) * fading * T.floor,
    );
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

  private aliveChance(idle: number): number {
    const gaps = this.viewers - 1;
    if (gaps * idle <= this.spanTurns) return 1;
    return 1 / (1 + T.death * (Math.exp(gaps * Math.log(1 + idle / (this.spanTurns + 1))) - 1));
  }
}
