/** A source of numbers that are uniform in [0, 1). */
export type Random = () => number;

/** Doty-Humphrey's small fast counting generator (sfc32): the same seed gives the same sequence everywhere. */
export function seededRandom(seed: number): Random {
  let a = 0;
  let b = seed | 0;
  let c = Math.floor(seed / 2 ** 32) | 0;
  let counter = 1;
  const next = () => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };
  // Neighbouring seeds start alike, so the first values are dropped.
  for (let skipped = 0; skipped < 16; skipped++) next();
  return next;
}

export function exponential(random: Random, mean: number): number {
  return -mean * Math.log(1 - random());
}
