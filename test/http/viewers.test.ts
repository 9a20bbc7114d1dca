import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GRACE_MS, OVERLAP_MS, Viewers } from '../../src/http/viewers.js';
import { Timeline } from '../../src/media/timeline.js';
import { Feed } from '../../src/replication/feed.js';
import { Usher } from '../../src/replication/usher.js';
import { pass, takeUpTo, titleOn } from '../replication/stage.js';
import { RATE, workbench } from '../scheduler/workbench.js';

const RESUME_MS = 300_000;

function hall(places, resumeMs = RESUME_MS) {
  const { clock, engine, scheduler, backing } = workbench();
  const usher = new Usher(engine);
  const viewers = new Viewers(clock, usher, resumeMs);
  const title = titleOn(100 * RATE, [[scheduler]], [[backing.add('/film', 100 * RATE)]]);
  const playable = { timeline: Timeline.constant(100 * RATE, RATE), rough: false };
  const taken = () => scheduler.ledger.load.streams;
  const admit = () => (taken() < places ? usher.admit(title, playable) : 'disk');
  const come = (offset = 0, id = undefined, address = 'a') => {
    const client = { address, agent: '', id, choseId: id === 'named' };
    const seat = viewers.seat({ client, titleKey: 'film', offset, admit });
    if (typeof seat === 'string') return seat;
    seat.feed ??= new Feed(usher, clock, seat.place.viewing, seat.isReserved);
    seat.feed.seek(offset);
    return seat;
  };
  return { clock, engine, viewers, taken, come, pass: (durationMs) => pass(clock, durationMs) };
}

const isReserved = ({ feed }) => feed.reserved !== undefined;

test('an overlapping seek on a server with room ends up with one place', async () => {
  const { viewers, taken, come } = hall(5);
  const old = come();
  come(RATE);
  expect(taken()).toBe(2);
  viewers.leave(old, false);
  expect([taken(), viewers.status().admitted]).toEqual([1, 1]);
});

test('a guest who turns out to be a second viewer gets spare time until a place is free', async () => {
  const { pass, viewers, come, taken } = hall(2);
  const { feed } = come();
  feed.onChange = () => takeUpTo(feed, 60 * RATE);
  const other = come(0, undefined, 'b');
  const guest = come(RATE);
  await pass(100);
  expect(isReserved(guest)).toBe(true);
  await pass(OVERLAP_MS + 100);
  expect(isReserved(guest)).toBe(false);
  viewers.evict(other);
  await pass(OVERLAP_MS + 100);
  expect([isReserved(guest), guest.feed.position, taken()]).toEqual([true, RATE, 2]);
});

test.each([
  ['with an id', 'named'],
  ['without one', undefined],
])('a viewer %s who reconnects over a dead connection gets the reservation', async (_, id) => {
  const { pass, come } = hall(1);
  const dead = come(0, id);
  await pass(5000);
  const live = come(RATE, id);
  for (let step = 0; step < 100; step++) {
    await pass(100);
    takeUpTo(live.feed, live.feed.position + RATE / 10);
  }
  expect([dead, live].map(isReserved)).toEqual([false, true]);
});

test('a download over many connections holds two places, and one after it', async () => {
  const { pass, viewers, come, taken } = hall(8);
  const seats = Array.from({ length: 12 }, (_, i) => come(i * RATE, 'named'));
  await pass(3 * OVERLAP_MS);
  expect([taken(), seats.filter(({ feed }) => feed.reserved).length]).toEqual([2, 2]);
  for (const seat of seats) viewers.leave(seat, false);
  expect(taken()).toBe(1);
});

test('a program that forgets its cookie between short runs holds one place', async () => {
  const { viewers, come, taken } = hall(8);
  for (let run = 0; run < 10; run++) {
    const first = come();
    const seek = come(RATE, first.newId);
    for (const seat of [first, seek]) viewers.leave(seat, false);
  }
  expect(taken()).toBe(1);
});

test('a paused viewer whom someone alike has replaced gets the place back by its cookie', async () => {
  const { pass, viewers, come } = hall(1);
  const first = come();
  await pass(5000);
  viewers.leave(first, false);
  viewers.leave(come(), false);
  const other = come();
  const resumed = come(RATE, first.newId);
  await pass(OVERLAP_MS + 100);
  expect([other, resumed].map(isReserved)).toEqual([false, true]);
});

test('once a viewer has returned its cookie, nobody alike takes its place', async () => {
  const { pass, viewers, come } = hall(1);
  const first = come();
  viewers.leave(first, false);
  const second = come(RATE, first.newId);
  await pass(5000);
  viewers.leave(second, false);
  expect([come(), come(RATE, 'another cookie')]).toEqual(['disk', 'disk']);
});

test('one who has the end of a long title keeps the place for the whole resume time', async () => {
  const { pass, viewers, come, taken } = hall(1, 90_000);
  const seat = come(99 * RATE);
  await pass(5000);
  takeUpTo(seat.feed, 100 * RATE);
  viewers.leave(seat, true);
  await pass(89_000);
  expect(taken()).toBe(1);
});

test('only a few nameless guests get in', async () => {
  const { come } = hall(1);
  come();
  expect(Array.from({ length: 6 }, () => come(RATE)).filter((seat) => seat === 'disk')).toHaveLength(2);
});

test.each([
  ['has watched', 10_000, 10, RESUME_MS],
  ['only looked', 500, 0, GRACE_MS],
  ['has taken the whole of a short title', 70_000, 100, 30_000 + GRACE_MS],
])('one who %s keeps the place for as long as that calls for', async (_, stayMs, takenSeconds, holdMs) => {
  const { pass, viewers, come, taken } = hall(1);
  const seat = come();
  seat.feed.onChange = () => takeUpTo(seat.feed, takenSeconds * RATE);
  await pass(stayMs);
  viewers.leave(seat, false);
  await pass(holdMs - 1000);
  expect(taken()).toBe(1);
  await pass(2000);
  expect(taken()).toBe(0);
});

test('however requests come and go, places stay within the limit and all come back', async () => {
  const step = fc.tuple(fc.constantFrom('come', 'come', 'leave', 'complete', 'evict', 'wait'), fc.nat(1000));
  const run = async (steps) => {
    const { pass, engine, viewers, come, taken } = hall(3);
    const seats = [];
    const ids = [undefined, undefined, 'named'];
    for (const [kind, number] of steps) {
      if (kind === 'come') {
        const seat = come((number % 3) * RATE, ids[number % ids.length], `host ${number % 2}`);
        if (typeof seat !== 'string') seats.push(seat);
        if (seat.newId) ids.push(seat.newId);
      } else if (kind === 'wait') {
        await pass(number * 5);
      } else if (seats.length > 0) {
        const [seat] = seats.splice(number % seats.length, 1);
        if (kind === 'evict') viewers.evict(seat);
        else viewers.leave(seat, kind === 'complete');
      }
      expect(viewers.status().current).toBe(taken());
      expect(viewers.status().connected).toBe(seats.filter((seat) => seat.place.seat === seat).length);
    }
    for (const seat of seats) viewers.leave(seat, true);
    await pass(RESUME_MS + 1);
    expect([taken(), engine.allStreams.size, engine.pool.usedBytes]).toEqual([0, 0, 0]);
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 80 }), run), { seed: 5, numRuns: 60 });
});
