import { expect, test } from 'vitest';
import { RATE, stallsOf, workbench } from './workbench.js';

/** Newcomers whose titles take three seeks to survey, which is more than the disk has time for. */
async function arrive({ clock, scheduler, newSource, admit, play }, count, everyMs) {
  const seen = { waitsMs: [], players: [], turnedAway: 0 };
  const come = async () => {
    if (scheduler.turnsNewcomerAway()) return (seen.turnedAway++, scheduler.noteTurnedAway());
    const askedAtMs = clock.now();
    for (let i = 0; i < 3; i++) await scheduler.readBytes('prompt', newSource().file, 0, 4096);
    const stream = admit();
    if (!stream) return;
    seen.players.push(play(stream));
    await new Promise((resolve) => (stream.onChange = resolve));
    seen.waitsMs.push(clock.now() - askedAtMs);
  };
  const comings = Array.from({ length: count }, (_, i) =>
    new Promise((resolve) => clock.after(i * everyMs, resolve)).then(come),
  );
  await clock.settle(Promise.all(comings));
  return seen;
}

test('arrivals that outrun a disk are turned away, and those who get in do not wait ever longer', async () => {
  const patient = workbench();
  patient.engine.queueWaitMs = Infinity;
  const bench = workbench();
  const [queued, seen] = [await arrive(patient, 400, 25), await arrive(bench, 400, 25)];
  expect([queued.turnedAway, seen.turnedAway > 200, seen.players.length > 80]).toEqual([0, true, true]);
  expect(Math.max(...queued.waitsMs)).toBeGreaterThan(15_000);
  expect(Math.max(...seen.waitsMs)).toBeLessThan(2500);
  bench.clock.advance(11_000);
  expect(stallsOf(seen.players)).toBe(0);
  expect(bench.scheduler.turnsNewcomerAway()).toBe(false);
});

test('a burst queues, and nobody is turned away', async () => {
  const seen = await arrive(workbench(), 100, 2);
  expect([seen.turnedAway, seen.waitsMs.length]).toEqual([0, 100]);
});

test('clients that never stop jumping do not have newcomers turned away', () => {
  const { admit, fill, clock, scheduler } = workbench();
  const pests = Array.from({ length: 20 }, () => admit());
  fill();
  for (const pest of pests) {
    pest.onChange = () => pest.readyTo > pest.position && pest.seek((pest.position + 1e9 + RATE) % 9e9);
    pest.onChange();
  }
  clock.advance(120_000);
  for (let second = 0; second < 30; second++) {
    clock.advance(1000);
    expect(scheduler.turnsNewcomerAway()).toBe(false);
  }
});

test('a jump within the buffer plays at once on a disk that has laxity', () => {
  const { admit, play, clock } = workbench();
  const { stream } = play(admit());
  clock.advance(10_000);
  const { frontier } = stream;
  stream.seek(frontier - RATE);
  expect(stream.readyTo).toBe(frontier);
});

test('in a storm of jumps, one within the buffer either waits or plays on, and never stalls', () => {
  const { fill, clock } = workbench();
  const players = fill();
  const skippers = players.filter((_, i) => i % 4 === 0);
  players.forEach(({ stream }, i) => i % 4 !== 0 && stream.seek(5e9));
  clock.advance(1000);
  for (const { stream } of skippers) stream.seek(Math.max(stream.position + 1, stream.readyTo - RATE));
  clock.advance(60_000);
  expect(stallsOf(players)).toBe(0);
  expect(skippers.filter(({ stream }) => stream.position < stream.startOffset + 10 * RATE)).toEqual([]);
});

test('one who plays after a jump within the buffer keeps it from range to range, whatever the laxity', () => {
  const { admit, play, clock, scheduler } = workbench();
  const [goesOn, hasAll] = [play(admit()).stream, play(admit()).stream];
  clock.advance(10_000);
  goesOn.seek(goesOn.position + RATE);
  scheduler.laxityMs = -1000;
  const frontiers = [goesOn.frontier, hasAll.frontier];
  goesOn.advance(goesOn.position + RATE);
  goesOn.seek(goesOn.position);
  hasAll.seek(hasAll.position + RATE, hasAll.frontier);
  expect([goesOn.readyTo, hasAll.readyTo]).toEqual(frontiers);
});
