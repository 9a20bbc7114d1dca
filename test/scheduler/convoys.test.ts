import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { Timeline } from '../../src/media/timeline.js';
import { contentKeyOf } from '../../src/scheduler/striping.js';
import { MIB, RATE, stallsOf, workbench } from './workbench.js';

const TICK_MS = 200;

/** Viewers of one film, who start with a second in hand and then keep `leadSeconds`. */
function premiere({ seconds = 7200, ...settings } = {}) {
  const bench = workbench(settings);
  const { engine, scheduler, clock, backing } = bench;
  const sizeBytes = seconds * RATE;
  const playable = { timeline: Timeline.constant(sizeBytes, RATE), rough: false };
  const source = { file: backing.add('/film', sizeBytes), contentKey: contentKeyOf('film', 0) };
  const viewers = new Set();
  const tick = () => {
    for (const viewer of viewers) viewer.tick();
    clock.after(TICK_MS, tick);
  };
  tick();
  const arrive = (second = 0, leadSeconds = 5) => {
    const reservation = engine.reserve([[scheduler]], playable, { key: 'film', sizeBytes, offset: second * RATE });
    if (typeof reservation === 'string') return undefined;
    const stream = reservation.open(source);
    const take = () => {
      const wantedTo = Math.min(sizeBytes, viewer.playedTo + viewer.leadSeconds * RATE);
      while (stream.position < Math.min(wantedTo, stream.readyTo)) stream.advance(Math.min(wantedTo, stream.readyTo));
    };
    const viewer = {
      ...{ stream, reservation, leadSeconds, stalls: 0, waitedMs: 0, playedTo: 0, isPlaying: false, isPaused: false },
      goTo(at) {
        Object.assign(viewer, { playedTo: at * RATE, isPlaying: false });
        stream.seek(at * RATE);
      },
      tick() {
        take();
        viewer.isPlaying ||= stream.position >= Math.min(sizeBytes, viewer.playedTo + RATE);
        const due = Math.min(sizeBytes, viewer.playedTo + (RATE * TICK_MS) / 1000);
        if (!viewer.isPlaying) viewer.waitedMs += TICK_MS;
        else if (viewer.isPaused) return;
        else if (stream.position < due) viewer.stalls++;
        else viewer.playedTo = due;
      },
      leave() {
        viewers.delete(viewer);
        stream.close();
        reservation.release();
      },
    };
    viewer.goTo(second);
    viewers.add(viewer);
    return viewer;
  };
  const crowd = (count, gapMs) => Array.from({ length: count }, () => (clock.advance(gapMs), arrive()));
  const bytesOfFilm = () =>
    bench.commands.reduce((sum, { file, length }) => sum + (file === source.file ? length : 0), 0);
  return { ...bench, viewers, arrive, crowd, bytesOfFilm };
}

test('a thousand viewers of a premiere are admitted, and the disk reads the film once', () => {
  const { crowd, clock, bytesOfFilm, scheduler } = premiere();
  const viewers = crowd(1000, 20);
  expect(viewers).not.toContain(undefined);
  clock.advance(10_000);
  for (const viewer of viewers.filter((_, at) => at % 2)) {
    viewer.goTo(1000);
    clock.advance(40);
  }
  clock.advance(60_000);
  expect(stallsOf(viewers)).toBe(0);
  expect(Math.max(...viewers.map(({ waitedMs }) => waitedMs))).toBeLessThanOrEqual(1000);
  // 110 s from the start and 80 s from the jump, and up to 90 s ahead of each.
  expect(bytesOfFilm()).toBeLessThan(370 * RATE);
  expect(scheduler.convoys.count).toBe(2);
});

test('riders who are read only up to a limit, as in a run of cached segments, have a head', () => {
  const { crowd, clock } = premiere();
  const riders = crowd(100, 20).filter(({ reservation }) => reservation.rides);
  for (const rider of riders) {
    rider.goTo(1000);
    rider.stream.seek(1000 * RATE, 2000 * RATE);
  }
  clock.advance(30_000);
  expect([riders.length > 10, stallsOf(riders)]).toEqual([true, 0]);
});

test('on a disk that is not busy, every viewer has disk time of its own', () => {
  const viewers = premiere().crowd(50, 20);
  expect(viewers.filter(({ reservation }) => reservation.rides)).toEqual([]);
});

test('on a full disk, riders outlast their head, a tenth can jump away, and the rest of those harm nobody', () => {
  const { crowd, clock, fill, scheduler } = premiere();
  const viewers = crowd(400, 50);
  const others = fill();
  const riders = viewers.filter(({ reservation }) => reservation.rides);
  const scatter = (some, from) => some.forEach((rider, at) => (rider.goTo(from + 100 * at), clock.advance(1000)));
  riders[0].leave();
  riders[1].isPaused = true;
  const early = riders.slice(2, 30);
  scatter(early, 500);
  clock.advance(20_000);
  riders[1].isPaused = false;
  clock.advance(20_000);
  expect([scheduler.convoys.adrift, stallsOf(viewers), stallsOf(others)]).toEqual([0, 0, 0]);

  const late = riders.slice(30, 60);
  scatter(late, 4000);
  clock.advance(60_000);
  expect(scheduler.convoys.adrift).toBeGreaterThan(15);
  expect([stallsOf(viewers.filter((viewer) => !late.includes(viewer))), stallsOf(others)]).toEqual([0, 0]);
  for (const rider of early) rider.leave();
  clock.advance(2000);
  expect(scheduler.convoys.adrift).toBe(0);
});

test('a film that is wholly in memory takes no disk time at all', () => {
  const { arrive, crowd, clock, scheduler, admit, bytesOfFilm } = premiere({ seconds: 30 });
  arrive(0, 30);
  clock.advance(5000);
  while (scheduler.ledger.load.streams < 100) admit();
  const viewers = crowd(500, 10);
  for (const [at, viewer] of viewers.entries()) viewer.goTo(at % 25);
  clock.advance(30_000);
  expect([scheduler.ledger.load.streams, scheduler.ledger.riders.streams, stallsOf(viewers)]).toEqual([100, 0, 0]);
  expect(bytesOfFilm()).toBeLessThan(31 * RATE);
});

test('the opening of a title that viewers keep starting outlasts other pages', () => {
  const { arrive, clock, admit, play, engine } = premiere();
  for (let times = 0; times < 2; times++) {
    const viewer = arrive();
    clock.advance(1000);
    viewer.leave();
  }
  for (let count = 0; count < 30; count++) play(admit());
  clock.advance(90_000);
  expect([3, 4].map((seconds) => engine.pool.has(contentKeyOf('film', 0), 0, seconds * RATE))).toEqual([true, false]);
});

test('whatever a crowd does, only one who has left its convoy can stall, and nothing is left booked or pinned', () => {
  const property = fc.property(fc.nat(), fc.constantFrom('paper-1999', 'hdd-7200'), (seed, model) => {
    const random = seededRandom(seed);
    const { arrive, viewers, clock, engine, scheduler } = premiere({
      model,
      memory: new AbsentPageMemory(MIB / 16, 4096),
    });
    const wereAdrift = new Set();
    const everyone = [];
    for (let step = 0; step < 600; step++) {
      const [draw, viewer] = [random(), [...viewers][Math.floor(random() * viewers.size)]];
      if (draw < 0.5 || !viewer) everyone.push(arrive(random() < 0.9 ? 0 : 600, 2 + 10 * random()));
      else if (draw < 0.6)
        viewer.goTo(Math.floor(random() < 0.5 ? 7000 * random() : viewer.playedTo / RATE + 20 * random()));
      else if (draw < 0.7) viewer.isPaused = !viewer.isPaused;
      else if (draw < 0.71) viewer.leadSeconds = 500;
      else if (draw < 0.9) viewer.leave();
      clock.advance(TICK_MS);
      for (const each of viewers) if (each.reservation.rides && !each.stream.convoy) wereAdrift.add(each);
      expect(engine.pool.availableBytes).toBeGreaterThanOrEqual(0);
    }
    expect(everyone.filter((viewer) => viewer?.reservation.rides).length).toBeGreaterThan(20);
    expect(stallsOf(everyone.filter((viewer) => viewer && !wereAdrift.has(viewer)))).toBe(0);
    for (const viewer of viewers) viewer.leave();
    clock.advance(2000);
    const { load, riders } = scheduler.ledger;
    expect([load.streams, riders.streams, engine.admission.keptBytes, engine.pool.usedBytes]).toEqual([0, 0, 0, 0]);
  });
  fc.assert(property, { seed: 9, numRuns: Number(process.env.RONDO_RUNS ?? 4), endOnFailure: true });
});
