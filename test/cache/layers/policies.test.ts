import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../../src/base/random.js';
import { CacheBooks } from '../../../src/cache/books.js';
import { POLICIES, policyNamed, settingsFor } from '../../../src/cache/policies/index.js';
import { CacheTitle } from '../../../src/cache/space.js';
import { setupFor } from '../../../src/simulation/caching/contender.js';
import { runLayered } from '../../../src/simulation/caching/layered-run.js';
import { measureCache } from '../../../src/simulation/caching/measure.js';
import { paknikarClips } from '../../../src/simulation/caching/workloads/paknikar.js';

/** Clips `a` to `d` have three layers, of `files` files of two one-byte segments. Calls are a second apart. */
function layeredCache(policy, capacity, files = 1, listener = undefined) {
  const settings = settingsFor(policy, {}, seededRandom(1));
  const books = new CacheBooks(policyNamed(policy).create, settings, capacity, listener);
  const membershipOf = (stack, number, file) =>
    ({ stack, number, layers: 3, files, role: file === 0 ? 'opener' : 'media' }) as const;
  const layerOf = (stack, number) =>
    Array.from({ length: files }, (_, file) => {
      const title = new CacheTitle({
        key: `${stack}${number}${file}`,
        sizeBytes: 2,
        segmentBytes: 1,
        bytesPerSecond: 1,
      });
      books.policy.assign(title, membershipOf(stack, number, file));
      return title;
    });
  const clips = Object.fromEntries([...'abcd'].map((name) => [name, [1, 2, 3].map((number) => layerOf(name, number))]));
  const time = { nowMs: 0 };
  const play = (titles) => {
    time.nowMs += 1000;
    const visits = titles.map((title) => books.begin(title, 0, true, time.nowMs));
    for (const visit of visits) books.pass(visit, 2, time.nowMs);
    for (const visit of visits) books.end(visit, time.nowMs);
  };
  /** As in `a12 b1`. */
  const held = () =>
    Object.entries(clips)
      .map(
        ([name, layers]) => name + layers.map((titles, at) => (titles.some((t) => t.heldBytes) ? at + 1 : '')).join(''),
      )
      .filter((word) => word.length > 1)
      .join(' ');
  /** One viewer of every layer for each letter. */
  const watch = (names) => {
    for (const name of names) play(clips[name].flat());
    return held();
  };
  return { books, clips, time, play, held, watch, membershipOf };
}

describe('the three schemes', () => {
  it('OIOO keeps and evicts whole clips', () => {
    expect(layeredCache('lru-oioo', 14).watch('abc')).toBe('b123 c123');
    expect(layeredCache('lfu-oioo', 14).watch('aabc')).toBe('a123 c123');
    expect(layeredCache('lru-oioo', 5).watch('a')).toBe('');
  });

  it('OILO evicts the layer of least w / n', () => {
    // With ages 2 and 1, the layers weigh 1/6, 1/4 and 1/2, and 1/3, 1/2 and 1.
    expect(layeredCache('lru-oilo', 12).watch('abc')).toBe('a1 b12 c123');
    // With 4 requests and 1, they weigh 4/3, 2 and 4, and 1/3, 1/2 and 1.
    expect(layeredCache('lfu-oilo', 12).watch('aaaabc')).toBe('a123 c123');
    expect(layeredCache('lfu-oilo', 12).watch('aabc')).toBe('a12 b1 c123');
    expect(layeredCache('hybrid-oilo', 12).watch('aabc')).toBe('a123 c123');
    expect(layeredCache('lru-oilo', 5).watch('a')).toBe('a12');
  });

  it('LILO takes one more layer for each viewing, also after an eviction', () => {
    const { watch, books, time, held } = layeredCache('lru-lilo', 12);
    expect([...'aaa'].map(watch)).toEqual(['a1', 'a12', 'a123']);
    books.policy.makeRoom(10, time.nowMs);
    expect([held(), watch('a')]).toEqual(['a1', 'a12']);
  });

  it('LILO reaches a top rendition that is all that anybody watches, and counts its segments as one viewing', () => {
    const { clips, play, held, books } = layeredCache('lfu-lilo', 100, 3);
    const seen = [1, 2, 3].map(() => {
      for (const segment of clips.a[2]) play([segment]);
      return held();
    });
    expect(seen).toEqual(['', '', 'a3']);
    expect(books.policy.quality.viewings).toBe(3);
  });

  it('upper layers leave while the base is being played', () => {
    const { watch, books, clips, time } = layeredCache('lru-oilo', 8);
    watch('a');
    books.begin(clips.a[0][0], 0, true, time.nowMs);
    expect(watch('b')).toBe('a1 b123');
  });

  it('remembers requests across a restart', () => {
    const [before, after] = [1, 2].map(() => layeredCache('lfu-oilo', 12));
    before.watch('aaaab');
    for (const name of 'ab') {
      after.clips[name].flat().forEach((title, at) => {
        after.books.adopt(title, [[0, 2]], 9000, before.books.policy.memoOf(before.clips[name].flat()[at]));
      });
    }
    expect(after.watch('c')).toBe('a123 c123');
  });
});

it('counts the quality of hits: the share of layers found, with a part of one counted in part', () => {
  const { watch, books, clips } = layeredCache('lru-lilo', 12);
  watch('aaa');
  expect(books.policy.quality).toMatchObject({ viewings: 3, hits: 2, ratio: (1 / 3 + 2 / 3) / 2 });
  books.lose(clips.a[2][0], 1, 2);
  watch('a');
  expect(books.policy.quality.qualitySum).toBeCloseTo(1 + 2.5 / 3);
});

it('the default policy keeps a base that nobody watches for as long as the top layer is worth keeping', () => {
  const { clips, play, time, held } = layeredCache('rondo', 8);
  play(clips.a[0]);
  for (let round = 0; round < 10; round++) {
    time.nowMs += 100_000;
    for (const title of [clips.a[2], clips.a[2], clips.b[0], clips.c[0], clips.d[0]]) play(title);
  }
  expect(held()).toMatch(/^a13 /);
});

describe.each([...POLICIES.keys()])('under %s', (policy) => {
  const step = fc.record({
    action: fc.constantFrom('watch', 'watch', 'one', 'one', 'begin', 'end', 'room', 'lose', 'regroup', 'wait'),
    which: fc.noBias(fc.nat(23)),
  });

  it('no base is evicted before its upper layers, and every byte can be given up', () => {
    const holds = (capacity, script) => {
      const evicted = [];
      const cache = layeredCache(policy, capacity, 2, { kept() {}, evicted: (title) => evicted.push(faultOf(title)) });
      const faultOf = ({ layer, key }) =>
        layer?.number === 1 && layer.stack.layers.slice(1).some(({ heldBytes }) => heldBytes > 0) ? [key] : [];
      const { books, clips, time, play, watch, membershipOf } = cache;
      const titles = Object.values(clips).flat(2);
      const visits = [];
      for (const { action, which } of script) {
        const title = titles[which];
        const [name, number, file] = title.key;
        if (action === 'watch') watch(name);
        else if (action === 'one') play([title]);
        else if (action === 'begin') visits.push(books.begin(title, 0, true, time.nowMs));
        else if (action === 'end' && visits.length > 0) books.end(visits.shift(), time.nowMs);
        else if (action === 'room') books.policy.makeRoom(which, time.nowMs);
        else if (action === 'lose') books.lose(title);
        else if (action === 'wait') time.nowMs += 100_000;
        else if (action === 'regroup') {
          books.policy.assign(title, title.layer ? undefined : membershipOf(name, Number(number), Number(file)));
        }
      }
      for (const visit of visits) books.end(visit, time.nowMs);
      books.resize(0, time.nowMs);
      expect([evicted.flat(), books.space.usedBytes, titles.filter(({ pins }) => pins !== 0)]).toEqual([[], 0, []]);
      for (const title of titles) books.policy.forget(title);
      expect(books.policy.stacks.size).toBe(0);
    };
    const script = fc.array(step, { maxLength: 60, size: 'max' });
    const numRuns = Number(process.env.RONDO_RUNS ?? 12);
    fc.assert(fc.property(fc.integer({ min: 4, max: 40 }), script, holds), { seed: 8, numRuns });
  });
});

describe("on Paknikar's clips", () => {
  const workload = paknikarClips(2, { requests: 3000 });
  const setup = (policy) => setupFor(policy, workload, 0.01, 2);

  it.each(['lru', 'lfu', 'hybrid'])('layering by %s raises the hit ratio and lowers its quality', (weight) => {
    const [oioo, oilo, lilo] = ['oioo', 'oilo', 'lilo'].map((name) =>
      runLayered(workload, setup(`${weight}-${name}`), 5),
    );
    // Section 5.2: whole in and whole out is the unlayered policy.
    expect(oioo.hitRatio).toBe(measureCache(workload, setup(weight)).hitRatio);
    expect(oioo.qualityHitRatio).toBe(1);
    expect(Math.min(oilo.hitRatio, lilo.hitRatio)).toBeGreaterThan(oioo.hitRatio);
    expect(oilo.qualityHitRatio).toBeLessThan(1);
    expect(lilo.qualityHitRatio).toBeLessThan(oilo.qualityHitRatio);
  });
});
