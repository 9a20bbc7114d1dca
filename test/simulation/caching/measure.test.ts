import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/base/random.js';
import { policyNamed, settingsFor } from '../../../src/cache/policies/index.js';
import { CacheSpace, CacheTitle } from '../../../src/cache/space.js';
import { CacheMeter, measureCache } from '../../../src/simulation/caching/measure.js';

const FILM = { key: 'film', sizeBytes: 950, segmentBytes: 100, bytesPerSecond: 10 };

function holding(runs, more = {}) {
  const title = Object.assign(new CacheTitle(FILM), more);
  for (const [from, to] of runs) new CacheSpace(Infinity).restore(title, from, to);
  return title;
}

function measured(title, from, to, options = {}) {
  const meter = new CacheMeter(options);
  meter.observe(title, from, to, 0, true);
  return meter.measures();
}

test('hits count the bytes taken, and origin traffic the whole segments fetched', () => {
  const title = holding([[0, 2]]);
  expect(measured(title, 150, 350)).toMatchObject({ bytes: 200, byteHitRatio: 0.25, originBytes: 200, hitRatio: 0 });
  expect(measured(title, 10, 200)).toMatchObject({ byteHitRatio: 1, originBytes: 0, hitRatio: 1 });
  expect(measured(title, 940, 945)).toMatchObject({ byteHitRatio: 0, originBytes: 50, delayedStartRatio: 1 });
});

test('a start is delayed without its startup length, and a partial hit needs more than a buffer', () => {
  const title = holding([[0, 2]]);
  const delayed = (bytes) => measured(title, 0, 950, { startupBytes: () => bytes }).delayedStartRatio;
  const partial = (bufferBytes) => measured(title, 0, 950, { bufferBytes }).partialHitRatio;
  expect([delayed(200), delayed(201), partial(199), partial(200)]).toEqual([0, 1, 1, 0]);
  expect(measured(holding([[0, 10]]), 0, 1).partialHitRatio).toBe(1);
});

test("there is no jitter once Chen's prefetching length is cached", () => {
  const late = (segments, to) => measured(holding([[0, segments]], { originBytesPerSecond: 5 }), 0, to).jitterByteRatio;
  expect([late(5, 950), late(4, 950), late(4, 800), late(0, 950)]).toEqual([0, 75 / 950, 0, 0.5]);
});

test('any holding gives what a count byte by byte gives', () => {
  const byte = fc.integer({ min: 0, max: 949 });
  const cases = [fc.uniqueArray(fc.integer({ min: 0, max: 9 })), byte, byte, fc.integer({ min: 1, max: 12 })];
  const property = fc.property(...cases, (held, one, other, originBytesPerSecond) => {
    const [from, to] = [Math.min(one, other), Math.max(one, other) + 1];
    let [missed, late] = [0, 0];
    for (let at = from; at < to; at++) {
      if (!held.includes(Math.floor(at / 100))) missed++;
      late = Math.max(late, missed - ((at + 1 - from) * originBytesPerSecond) / 10);
    }
    const runs = held.map((segment) => [segment, segment + 1]);
    const { byteHitRatio, jitterByteRatio } = measured(holding(runs, { originBytesPerSecond }), from, to);
    expect(byteHitRatio).toBeCloseTo(1 - missed / (to - from), 9);
    expect(jitterByteRatio).toBeCloseTo(late / (to - from), 9);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a run weighs costs, keeps small objects apart, and leaves out the warm-up', () => {
  const poster = { ...FILM, key: 'poster', sizeBytes: 50, bytesPerSecond: 0, cost: 19 };
  const titles = [FILM, poster];
  const forEach = (take) =>
    [0, 0, 1, 0].forEach((index, at) => take(1000 * at, index, 0, titles[index].sizeBytes, 0, true));
  const setup = { ...settingsFor('lru', {}, seededRandom(1)), create: policyNamed('lru').create, capacityBytes: 1000 };
  const run = (options) => measureCache({ titles, forEach }, setup, options);
  expect(run({})).toMatchObject({
    hitRatio: 0.5,
    costReductionRatio: 0.5,
    played: { hitRatio: 2 / 3 },
    small: { hitRatio: 0 },
  });
  for (const options of [{ warmUpRequests: 1 }, { warmUpMs: 1000 }]) {
    expect(run(options)).toMatchObject({ requests: 3, originBytes: 50, played: { byteHitRatio: 1 } });
  }
});

test.each([300, 30_000])('a ratio that climbs for %i s is at 90% of its end after 90% of that', (climbSeconds) => {
  const changeAtMs = 1_000_000;
  const meter = new CacheMeter({ changeAtMs });
  for (let second = -1000; second < 5 * climbSeconds; second++) {
    const title = holding([[0, 1]]);
    const hitBytes = second < 0 ? 100 : 100 * Math.min(1, second / climbSeconds);
    meter.observe(title, 100 - hitBytes, 200 - hitBytes, changeAtMs + 1000 * second, true);
  }
  const { adaptMs, series } = meter.measures();
  expect(Math.abs(adaptMs / 1000 / climbSeconds - 0.9)).toBeLessThan(0.04);
  expect(series.length).toBeGreaterThanOrEqual(50);
  expect(series.at(-1).byteHitRatio).toBe(1);
});

test('a cache that never hits has no time to adapt, and a cold one never adapts in no time', () => {
  expect(measured(holding([]), 0, 950).adaptMs).toBeNaN();
  const meter = new CacheMeter();
  for (let at = 0; at < 500; at++) meter.observe(holding(at === 0 ? [] : [[0, 10]]), 0, 950, at, true);
  expect(meter.measures().adaptMs).toBeGreaterThan(0);
});
