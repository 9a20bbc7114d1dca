import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../../src/base/random.js';
import { CacheBooks } from '../../../src/cache/books.js';
import { POLICIES, policyNamed, settingsFor } from '../../../src/cache/policies/index.js';
import { CacheTitle } from '../../../src/cache/space.js';

const SEGMENT_BYTES = 2 ** 20;
const whole = (max) => fc.noBias(fc.nat(max));

const facts = fc.record({
  sizeBytes: fc.oneof(whole(3 * SEGMENT_BYTES), whole(40 * SEGMENT_BYTES)).map((bytes) => bytes + 1),
  bytesPerSecond: fc.constantFrom(0, 1e5, 1e6),
  originBytesPerSecond: fc.constantFrom(Infinity, 5e4),
  cost: fc.constantFrom(1, 1, 0, 0.1, 5),
});
const ACTIONS = [...Array(6).fill('watch'), ...'begin seek pass pass end end adopt lose forget resize room'.split(' ')];
const step = fc.record({
  action: fc.noBias(fc.constantFrom(...ACTIONS)),
  which: whole(1000),
  a: whole(1000),
  b: whole(1000),
  waitMs: fc.constantFrom(0, 1, 1000, 1e7),
  /** `true` stands for the policy's own. */
  memo: fc.oneof(fc.constantFrom(true, undefined), fc.array(fc.oneof(fc.double(), whole(50)), { maxLength: 4 })),
});
const catalog = fc.array(facts, { minLength: 3, maxLength: 8 });
const steps = fc.array(step, { maxLength: 120, size: 'max' });
const capacity = whole(60 * SEGMENT_BYTES);

/** A cache, and a record of it that is built only from what a daemon's disks would be told. */
function openCache(policy, capacityBytes, allFacts) {
  const titleOf = (index) =>
    Object.assign(
      new CacheTitle({ ...allFacts[index], key: String(index), segmentBytes: SEGMENT_BYTES }),
      allFacts[index],
    );
  const titles = allFacts.map((_, index) => titleOf(index));
  const stored = titles.map(() => new Set<number>());
  const mark = (title, from, to, verb) => {
    for (let segment = from; segment < to; segment++) stored[title.key][verb](segment);
  };
  const visits = [];
  let passing;
  const books = new CacheBooks(policyNamed(policy).create, settingsFor(policy, {}, seededRandom(1)), capacityBytes, {
    kept(title, from, to) {
      check(title === passing?.title && from >= passing.from && to <= passing.to, 'it kept what no viewer was sent');
      check(books.space.freeBytes >= 0, 'it exceeded the capacity');
      mark(title, from, to, 'add');
    },
    evicted(title, from, to) {
      check(!visits.some((visit) => visit.title === title), 'it evicted what is being played');
      mark(title, from, to, 'delete');
    },
  });
  const begin = (title, from, nowMs) => {
    visits.push(books.begin(title, from, from === 0, nowMs));
    return visits.at(-1);
  };
  const pass = (visit, to, nowMs) => {
    passing = { title: visit.title, from: visit.to, to };
    books.pass(visit, to, nowMs);
    passing = undefined;
  };
  const end = (visit, nowMs) => books.end(visits.splice(visits.indexOf(visit), 1)[0], nowMs);
  return { books, titles, titleOf, stored, mark, visits, begin, pass, end };
}

/** Far quicker than `expect`, at every step of every run. */
function check(holds, fault) {
  if (!holds) throw new Error(fault);
}

function act(cache, { action, which, a, b, memo }, nowMs) {
  const { books, titles, visits, begin, pass, end } = cache;
  const title = titles[which % titles.length];
  const visit = visits[which % visits.length];
  const from = a % title.segments;
  const to = from + 1 + (b % (title.segments - from));
  if (action === 'watch') {
    pass(begin(title, 0, nowMs), to, nowMs);
    end(visits.at(-1), nowMs);
  } else if (action === 'begin' || action === 'seek') {
    begin(title, action === 'seek' ? from : 0, nowMs);
  } else if (action === 'pass' && visit) {
    pass(visit, Math.min(visit.title.segments, visit.to + (a % 20)), nowMs);
  } else if (action === 'end' && visit) {
    end(visit, nowMs);
  } else if (action === 'adopt') {
    cache.mark(title, from, to, 'add');
    books.adopt(title, [[from, to]], nowMs, memo === true ? books.policy.memoOf(title) : memo);
    books.resize(books.space.capacityBytes, nowMs);
  } else if (action === 'lose') {
    cache.mark(title, from, to, 'delete');
    books.lose(title, from, to);
  } else if (action === 'forget' && title.pins === 0) {
    cache.mark(title, 0, title.segments, 'delete');
    books.lose(title);
    books.policy.forget(title);
    titles[title.key] = cache.titleOf(title.key);
  } else if (action === 'resize') {
    books.resize(60_000 * a, nowMs);
  } else if (action === 'room') {
    books.policy.makeRoom(10_000 * a, nowMs);
    const isAllPinned = titles.every(({ pins, heldBytes }) => pins > 0 || heldBytes === 0);
    check(books.space.freeBytes >= 10_000 * a || isAllPinned, 'it made less room than it could');
  }
}

function checkAccounts({ books, titles, stored }) {
  let usedBytes = 0;
  for (const title of titles) {
    let bytes = 0;
    for (const segment of stored[title.key]) {
      check(title.held.has(segment), 'a segment left unannounced');
      bytes += Math.min(SEGMENT_BYTES, title.sizeBytes - segment * SEGMENT_BYTES);
    }
    check(bytes === title.heldBytes && stored[title.key].size === title.held.size, "a title's count is wrong");
    usedBytes += bytes;
  }
  check(usedBytes === books.space.usedBytes, "the cache's count is wrong");
}

describe.each([...POLICIES.keys()])('%s', (policy) => {
  it('keeps within its capacity, spares what is played, and can give up every byte', () => {
    const holds = (capacityBytes, allFacts, script) => {
      const cache = openCache(policy, capacityBytes, allFacts);
      let nowMs = 1.7e12;
      for (const next of script) {
        act(cache, next, (nowMs += next.waitMs));
        checkAccounts(cache);
      }
      for (const title of cache.titles) check(cache.books.policy.memoOf(title).every(Number.isFinite), 'JSON loses it');
      while (cache.visits.length > 0) cache.end(cache.visits[0], nowMs);
      cache.books.resize(0, nowMs);
      expect(cache.books.space.usedBytes).toBe(0);
    };
    fc.assert(fc.property(capacity, catalog, steps, holds), { seed: 5, numRuns: 30 });
  });

  it('holds the same whether segments pass together, as in the simulator, or singly, as in the daemon', () => {
    const holds = (capacityBytes, allFacts, script) => {
      const [together, singly] = [Infinity, 1].map((stride) => {
        const { titles, begin, pass, end } = openCache(policy, capacityBytes, allFacts);
        let nowMs = 0;
        for (const { which, a, waitMs } of script) {
          const title = titles[which % titles.length];
          const to = Math.min(title.segments, 1 + (a % 60));
          const visit = begin(title, 0, (nowMs += waitMs));
          while (visit.to < to) pass(visit, Math.min(to, visit.to + stride), nowMs);
          end(visit, nowMs);
        }
        return titles.map(({ held }) => held.list());
      });
      expect(singly).toEqual(together);
    };
    fc.assert(fc.property(capacity, catalog, steps, holds), { seed: 6, numRuns: 10 });
  });
});
