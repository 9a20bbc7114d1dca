// Chen, Shen, Wee and Zhang (2006), section IV-D: what an ideal cache gives, one that always holds the most popular
// titles, when titles are of one size, are watched to the end, and are drawn independently from a Zipf distribution.

export interface ChenModel {
  readonly titles: number;
  /** The Zipf exponent, θ. */
  readonly zipf: number;
  /** The cache's share of all titles' bytes. */
  readonly cacheShare: number;
  /** The share of a title that must be cached for it to start at once, α. */
  readonly startupShare?: number;
  /** The share of the cache that exponential segmentation reserves for those starts, β. */
  readonly reservedShare?: number;
}

export interface Bounds {
  readonly least: number;
  readonly most: number;
}

export interface SchemeBounds {
  readonly byteHitRatio: Bounds;
  readonly delayedStartRatio: Bounds;
}

/**
 * Equations 32 to 50. The paper's forms leave [0, 1] when a part of the cache has room for less than one title or for
 * more than all, so here they are cut off there.
 */
export function chenBounds(model: ChenModel): { readonly lazy: SchemeBounds; readonly exponential: SchemeBounds } {
  const { titles, zipf, cacheShare, startupShare = 0.05, reservedShare = 0.1 } = model;
  const isShare = (share: number) => share >= 0 && share <= 1;
  if (!(titles >= 1 && zipf >= 0 && cacheShare >= 0 && isShare(startupShare) && isShare(reservedShare))) {
    throw new RangeError(
      `Chen's bounds need a title, no negative figure and no share above 1: ${JSON.stringify(model)}`,
    );
  }
  // Of x ** -zipf. With `expm1`, the paper's two cases, θ = 1 and the rest, meet smoothly.
  const integralTo = (x: number) => (zipf === 1 ? Math.log(x) : Math.expm1((1 - zipf) * Math.log(x)) / (1 - zipf));
  const [leastSum, mostSum] = [integralTo(titles + 1), 1 + integralTo(titles)];
  const missesBeyond = (count: number): Bounds => {
    if (!(count < titles)) return { least: 0, most: 0 };
    const most = count < 1 ? 1 : Math.min(1, (integralTo(titles) - integralTo(count)) / leastSum);
    return { least: (leastSum - integralTo(count + 1)) / mostSum, most };
  };
  const whole = cacheShare * titles;
  const starts = missesBeyond((whole * reservedShare) / startupShare);
  const rests = missesBeyond((whole * (1 - reservedShare)) / (1 - startupShare));
  const hitsBesides = (side: keyof Bounds) => 1 - startupShare * starts[side] - (1 - startupShare) * rests[side];
  const lazyHits = {
    least: whole < titles ? integralTo(whole + 1) / mostSum : 1,
    most: Math.min(1, (Math.min(1, whole) + integralTo(Math.max(1, whole))) / leastSum),
  };
  return {
    lazy: { byteHitRatio: lazyHits, delayedStartRatio: missesBeyond(whole) },
    exponential: {
      byteHitRatio: { least: hitsBesides('most'), most: hitsBesides('least') },
      delayedStartRatio: starts,
    },
  };
}
