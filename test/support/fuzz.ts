import fc from 'fast-check';

/** How many cases a fuzzing test tries: its own few in CI, or RONDO_RUNS if that is more. */
export const runs = (quick: number) => Math.max(quick, Number(process.env.RONDO_RUNS) || 0);

const scrap = fc.oneof(
  fc.constantFrom(...'"\'\\\n\r\t ,;:.-=/*#%[]{}0\0\uFFFD', '', '-1', '1e999', '9'.repeat(30), 'null', '__proto__'),
  fc.string({ unit: 'binary', maxLength: 3 }),
);
const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(4), scrap), { maxLength: 4 });

/** One of the samples, with up to four places struck out or written over. */
export function damagedText(samples: readonly string[]) {
  return fc.tuple(fc.constantFrom(...samples), edits).map(([text, changes]) => {
    for (const [place, removed, added] of changes) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + added + text.slice(at + removed);
    }
    return text;
  });
}

export function damagedBytes(sample: Uint8Array) {
  return damagedText([Buffer.from(sample).toString('latin1')]).map((text) => Buffer.from(text, 'latin1'));
}

/** The value with one member, at any depth, replaced or taken out. */
export function damagedValue(sample: object) {
  const pathsOf = (value): string[][] =>
    Object.entries(typeof value === 'object' && value ? value : {}).flatMap(([key, member]) => [
      [key],
      ...pathsOf(member).map((path) => [key, ...path]),
    ]);
  const other = fc.oneof(
    fc.constantFrom(undefined, 0, -1, 0.5, 2 ** 31, 2 ** 53, '', []),
    fc.jsonValue({ maxDepth: 2 }),
  );
  return fc.tuple(fc.noBias(fc.constantFrom(...pathsOf(sample))), other).map(([path, value]) => {
    const copy = JSON.parse(JSON.stringify(sample));
    path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)!] = value;
    return JSON.parse(JSON.stringify(copy));
  });
}

/**
 * Long runs of one piece, put at the `@` of each frame. A parser that takes quadratic time needs minutes for 400,000
 * characters, and so runs into the test's timeout.
 */
export function* floods(frames: readonly string[], length: number) {
  for (const frame of frames) {
    for (const piece of ['\r', ' ', '"', ',', '9', '[', 'a.', ' ;']) {
      yield frame.replace('@', piece.repeat(length / piece.length));
    }
  }
}

export const isWithin = (value: number, least: number, most: number) => value >= least && value <= most;

/** Undefined if `parse` throws an error of this class, which must give a reason. Any other error fails the test. */
export function unlessRefused(Refusal, parse) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof Refusal && !/^$|Cannot read|is not a function|call stack/.test(error.message))
      return undefined;
    throw error;
  }
}
