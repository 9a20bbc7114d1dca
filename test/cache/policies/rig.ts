import { seededRandom } from '../../../src/base/random.js';
import { CacheBooks } from '../../../src/cache/books.js';
import { policyNamed, settingsFor } from '../../../src/cache/policies/index.js';
import { CacheTitle } from '../../../src/cache/space.js';

/** Segments are one byte long and times are in seconds, so that a trace can be followed on paper. */
export function smallCache(policy, capacity, sizes, parameters = {}) {
  const books = new CacheBooks(policyNamed(policy).create, settingsFor(policy, parameters, seededRandom(1)), capacity);
  const titles: Record<string, CacheTitle> = {};
  for (const [key, sizeBytes] of Object.entries<number>(sizes)) {
    titles[key] = new CacheTitle({ key, sizeBytes, segmentBytes: 1, bytesPerSecond: 100 });
  }
  const held = () => Object.values(titles).map((title) => title.heldBytes);
  /** Returns what each title then holds. */
  const watch = (key, second, to = sizes[key], from = 0) => {
    const visit = books.begin(titles[key], from, from === 0, 1000 * second);
    books.pass(visit, to, 1000 * second);
    books.end(visit, 1000 * second);
    return held();
  };
  /** One viewer for each letter, a second apart. */
  const watchAll = (keys, second = 0) => [...keys].map((key, index) => watch(key, second + index)).at(-1);
  return { books, titles, watch, watchAll, held };
}
