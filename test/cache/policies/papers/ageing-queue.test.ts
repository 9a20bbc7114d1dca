import fc from 'fast-check';
import { expect, it } from 'vitest';
import { seededRandom } from '../../../../src/base/random.js';
import { AgeingPlace, AgeingQueue } from '../../../../src/cache/policies/shared/ageing-queue.js';
import { CacheTitle } from '../../../../src/cache/space.js';

let matches = 0;

class Probe extends AgeingPlace {
  constructor() {
    super(new CacheTitle({ key: '', sizeBytes: 1, segmentBytes: 1, bytesPerSecond: 0 }));
    this.title.heldBytes = 1;
  }

  weigh() {}

  override goesBefore(other, nowMs) {
    matches++;
    return super.goesBefore(other, nowMs);
  }
}

it('gives the order that sorting does, as time passes or is set back', () => {
  const figures = fc.record({
    tier: fc.constantFrom(0, 0, 0, 1),
    weight: fc.nat(6),
    rank: fc.nat(1),
    sinceMs: fc.nat(200),
    leastAgeMs: fc.integer({ min: 1, max: 40 }),
  });
  const step = fc.tuple(fc.nat(19), fc.option(figures, { freq: 5 }), fc.integer({ min: -1, max: 12 }), fc.nat(9));
  const property = fc.property(fc.array(step, { size: 'max', maxLength: 150 }), (steps) => {
    const queue = new AgeingQueue();
    const places = Array.from({ length: 20 }, () => new Probe());
    for (const [index, changes, laterMs, previewed] of steps) {
      if (changes) queue.put(Object.assign(places[index], changes));
      else queue.remove(places[index]);
      queue.nowMs += laterMs;
      const sorted = places.filter((place) => place.slot >= 0).sort((a, b) => (a.goesBefore(b, queue.nowMs) ? -1 : 1));
      expect(queue.first()).toBe(sorted[0]);
      expect(queue.bytes).toBe(sorted.length);
      if (previewed > 0) continue;
      const shown = [];
      queue.preview((place) => shown.push(place.slot) > 0);
      expect(shown).toEqual(sorted.map((place) => place.slot));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it('plays a few dozen matches for each victim among 100,000', () => {
  const random = seededRandom(1);
  const queue = new AgeingQueue();
  const requeue = (place) => queue.put(Object.assign(place, { weight: random(), sinceMs: queue.nowMs++ }));
  for (let count = 0; count < 100_000; count++) requeue(new Probe());
  queue.first();
  matches = 0;
  for (let count = 0; count < 5000; count++) requeue(queue.first());
  expect(matches / 5000).toBeLessThan(50);
});
