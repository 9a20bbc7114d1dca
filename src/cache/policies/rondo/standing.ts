import { Place } from '../shared/victims.js';
import { Demand, type Era } from './demand.js';
import { BANDS, bandStart, Reach, type Habit } from './reach.js';
import { Shadow } from './rival.js';

/**
 * All that the default policy knows of a title, in a size that does not grow with its length. Its rank is the logarithm
 * of its weakest byte's worth plus the era's age, so that ranks given at different times can be compared.
 */
export class Standing extends Place {
  readonly demand = new Demand();
  /** A title of one segment needs none. */
  readonly reach = this.title.segments > 1 ? new Reach() : undefined;
  readonly shadow = new Shadow(this.title);
  /** Of the bands that it holds, the one that viewers take least. */
  weakestBand = 0;
  private weakestShare = 1;
  /** What it is owed for having been loaded ahead of demand. */
  leastRank = -Infinity;
  ticket: Place | undefined;

  /** After its holdings or its reach have changed. */
  appraise(era: Era, habit: Habit): void {
    const { title, reach } = this;
    this.weakestShare = Infinity;
    for (let band = BANDS - 1, end = title.held.end; end > 0; band--) {
      const start = bandStart(title, band);
      if (start >= end) continue;
      const share = reach?.shareOf(band, habit) ?? 1;
      if (share < this.weakestShare) {
        this.weakestShare = share;
        this.weakestBand = band;
      }
      end = title.held.endBefore(start);
    }
    this.rerank(era);
  }

  rerank(era: Era): void {
    const { title, demand } = this;
    if (this.ticket || title.heldBytes === 0) this.rank = Infinity;
    else
      this.rank = Math.max(this.leastRank, Math.log(title.cost * demand.expected(era) * this.weakestShare) + era.age);
  }
}
