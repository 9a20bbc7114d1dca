/** A striped title is dealt to its disks in turn, this much at a time. It is part of the on-disk format. */
export const STRIPE_UNIT_BYTES = 65536;

/** How one stripe's offsets relate to its title's. */
export interface StripeMap {
  readonly width: number;
  /** The title's offset of the stripe's byte at `offset`. */
  toTitle(offset: number): number;
  /** How many of the stripe's bytes lie before the title's `offset`. Of a title's size, this gives the stripe's. */
  toStripe(offset: number): number;
}

export function stripeMap(stripe: number, width: number): StripeMap {
  if (width === 1) return evenSplit(1);
  const unit = STRIPE_UNIT_BYTES;
  return {
    width,
    toTitle: (offset) => (Math.floor(offset / unit) * width + stripe) * unit + (offset % unit),
    toStripe(offset) {
      const row = Math.floor(offset / (unit * width));
      return row * unit + Math.max(0, Math.min(unit, offset - (row * width + stripe) * unit));
    },
  };
}

/** The stripe that has a title's byte. */
export function stripeAt(offset: number, width: number): number {
  return Math.floor(offset / STRIPE_UNIT_BYTES) % width;
}

/** The paper's fine-grained striping, in which every stripe has exactly its share of every block. */
export function evenSplit(width: number): StripeMap {
  return { width, toTitle: (offset) => offset * width, toStripe: (offset) => offset / width };
}

/** Names the pages of one stripe of a copy. */
export function contentKeyOf(copyKey: string, stripe: number): string {
  return `${stripe} ${copyKey}`;
}
