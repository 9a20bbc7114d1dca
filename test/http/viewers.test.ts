import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Feed } from '../../src/http/feed.js';
import { GRACE_MS, OVERLAP_MS, Viewers } from '../../src/http/viewers.js';
import { Timeline } from '../../src/media/timeline.js';
import { RATE, workbench } from '../scheduler/workbench.js';

const RESUME_MS = 300_000;

function hall(places) {
  const { clock, engine, scheduler, backing } = workbench();
  const viewers = new Viewers(clock, RESUME_MS);
  const source = { file: backing.add('/film', 100 * RATE), contentKey: 'film' };
  const playable = { timeline: Timeline.constant(100 * RATE, RATE), rough: false };
  const taken = () => scheduler.ledger.load.streams;
  const reserve = () => (taken() < places ? engine.reserve([[scheduler]], playable) : 'disk');
  const come = (offset = 0, id = undefined, address = 'a') => {
    const seat = viewers.seat({ client: { address, agent: '', id }, titleKey: 'film', offset, reserve });
    if (typeof seat === 'string') return seat;
    seat.feed ??= new Feed(scheduler, source, seat.reservation);
    seat.feed.stream.seek(offset);
    return seat;
  };
  return { clock, engine, viewers, taken, come };
}

test('an overlapping seek on a server with room ends up with one place', () => {
  const { viewers, taken, come } = hall(5);
  const old = come();
  come(RATE);
  expect(taken()).toBe(2);
  viewers.leave(old, false);
  expect([taken(), viewers.status().admitted]).toEqual([1, 1]);
});

test('a guest who turns out to be a second viewer gets spare time until a place is free', () => {
  const { clock, viewers, come, taken } = hall(2);
  come();
  const other = come(0, undefined, 'b');
  const guest = come(RATE);
  expect(guest.feed.reserved).toBeDefined();
  clock.advance(OVERLAP_MS);
  expect(guest.feed.reserved).toBeUndefined();
  viewers.evict(other);
  clock.advance(OVERLAP_MS);
  expect([guest.feed.reserved?.position, taken()]).toEqual([RATE, 2]);
});

test('only a few nameless guests get in', () => {
  const { come } = hall(1);
  come();
  expect(Array.from({ length: 6 }, () => come(RATE)).filter((seat) => seat === 'disk')).toHaveLength(2);
});

test.each([
  ['has watched', 10_000, 10, RESUME_MS],
  ['only looked', 500, 0, GRACE_MS],
  ['has taken the whole title', 70_000, 100, 30_000 + GRACE_MS],
])('one who %s keeps the place for as long as that calls for', (_, stayMs, takenSeconds, holdMs) => {
  const { clock, viewers, come, taken } = hall(1);
  const seat = come();
  const { stream } = seat.feed;
  stream.onChange = () => stream.advance(Math.min(stream.readyTo, takenSeconds * RATE));
  clock.advance(stayMs);
  viewers.leave(seat, false);
  clock.advance(holdMs - 1000);
  expect(taken()).toBe(1);
  clock.advance(2000);
  expect(taken()).toBe(0);
});

test('however requests come and go, places stay within the limit and all come back', () => {
  const step = fc.tuple(fc.constantFrom('come', 'come', 'leave', 'complete', 'evict', 'wait'), fc.nat(1000));
  const run = (steps) => {
    const { clock, engine, viewers, come, taken } = hall(3);
    const seats = [];
    const ids = [undefined, undefined, 'named'];
    for (const [kind, number] of steps) {
      if (kind === 'come') {
        const seat = come((number % 3) * RATE, ids[number % ids.length], `host ${number % 2}`);
        if (typeof seat !== 'string') seats.push(seat);
        if (seat.newId) ids.push(seat.newId);
      } else if (kind === 'wait') {
        clock.advance(number * 5);
      } else if (seats.length > 0) {
        const [seat] = seats.splice(number % seats.length, 1);
        if (kind === 'evict') viewers.evict(seat);
        else viewers.leave(seat, kind === 'complete');
      }
      expect(viewers.status().current).toBe(taken());
      expect(viewers.status().connected).toBe(seats.filter(({ place }) => place).length);
    }
    for (const seat of seats) viewers.leave(seat, true);
    clock.advance(RESUME_MS + 1);
    expect([taken(), engine.allStreams.size, engine.pool.usedBytes]).toEqual([0, 0, 0]);
  };
  fc.assert(fc.property(fc.array(step, { minLength: 20, maxLength: 80 }), run), { seed: 5, numRuns: 200 });
});
