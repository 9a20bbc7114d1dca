import { expect, test } from 'vitest';
import { Timeline } from '../../src/media/timeline.js';
import { RATE, stallsOf, workbench } from './workbench.js';

function sweepsOf(commands) {
  const sweeps = [];
  for (const command of commands) {
    if (command.opensSweep) sweeps.push([]);
    sweeps.at(-1).push(command);
  }
  return sweeps;
}

test('each round is one sweep in one direction, no longer than a round, with two commands in flight', () => {
  const { fill, commands, flight } = workbench();
  expect(stallsOf(fill())).toBe(0);
  expect(flight.most).toBe(2);
  const orders = sweepsOf(commands).map((sweep) => [...new Set(sweep.map(({ file }) => file.positionOf(0)))]);
  expect(orders.filter((order) => order.length > 3).length).toBeGreaterThan(50);
  for (const order of orders) {
    const rising = order.toSorted((a, b) => a - b);
    expect([rising, rising.toReversed()]).toContainEqual(order);
  }
  for (const sweep of sweepsOf(commands)) {
    expect(sweep.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(0.25 * 180e6);
  }
});

test('the first read covers three seconds, and later ones grow to the depth', () => {
  const { admit, play, clock, commands } = workbench({ rules: { depthMaxMs: 20_000 } });
  play(admit());
  clock.advance(120_000);
  const seconds = sweepsOf(commands).map((sweep) =>
    Math.floor(sweep.reduce((sum, { length }) => sum + length, 0) / RATE),
  );
  expect(seconds[0]).toBe(3);
  expect(seconds).toEqual(seconds.toSorted((a, b) => a - b));
  expect(seconds.at(-1)).toBe(20);
});

test('without work-ahead every round reads one block of every stream, however fast the client', () => {
  const { admit, gulp, clock, commands } = workbench({ rules: { workAhead: false } });
  for (let i = 0; i < 5; i++) gulp(admit());
  clock.advance(10_100);
  const sweeps = sweepsOf(commands);
  expect(sweeps.map(([first]) => first.atMs)).toEqual(Array.from({ length: 40 }, (_, round) => 250 * (round + 1)));
  for (const sweep of sweeps) {
    expect(sweep).toHaveLength(5);
    for (const { length } of sweep) expect(Math.abs(length - RATE / 4)).toBeLessThan(4096);
  }
});

test.each([true, false])(
  'on a full disk a jump gets its first bytes within two rounds (work-ahead: %s)',
  (workAhead) => {
    const { fill, clock } = workbench({ rules: { workAhead } });
    const players = fill();
    for (const { stream } of players.slice(0, 20)) {
      stream.seek(5e9);
      clock.advance(500);
      expect(stream.readyTo).toBeGreaterThan(5e9);
      clock.advance(1237);
    }
    expect(stallsOf(players.slice(20))).toBe(0);
  },
);

test('without work-ahead an index after the last frame is read at once', () => {
  const { engine, scheduler, backing, gulp, clock } = workbench({ rules: { workAhead: false } });
  const reservation = engine.reserve([[scheduler]], { timeline: Timeline.constant(1e8, 1e5), rough: false });
  const stream = gulp(reservation.open({ file: backing.add('/film', 1.03e8), contentKey: 'film' }));
  stream.seek(1e8);
  clock.advance(750);
  expect(stream.position).toBe(1.03e8);
});

test('a crowd that comes at once waits at the door, and nobody inside stalls', () => {
  const { admit, play, clock } = workbench();
  const players = [];
  for (let stream = admit(); stream; stream = admit()) players.push(play(stream));
  clock.advance(90_000);
  expect(players.length).toBeGreaterThan(200);
  expect(players.every(({ stream }) => stream.position > 0)).toBe(true);
  expect(stallsOf(players)).toBe(0);
});

test('viewers of the same bytes share one read', () => {
  const { admit, play, newSource, clock, commands } = workbench();
  const source = newSource();
  const players = Array.from({ length: 30 }, () => (clock.advance(300), play(admit(source))));
  clock.advance(120_000);
  expect(stallsOf(players)).toBe(0);
  const furthest = Math.max(...players.map(({ stream }) => stream.frontier));
  expect(commands.reduce((sum, { length }) => sum + length, 0)).toBe(furthest);
});

test('a disk that slows down admits fewer', () => {
  const slow = workbench();
  slow.disk.slowdown = 2;
  const players = slow.fill();
  expect(players.length).toBeLessThan(0.6 * workbench().fill().length);
  expect(stallsOf(players)).toBe(0);
});

test('a full disk that slows down stays busy, and gives its viewers most of their bytes', () => {
  const { fill, disk, clock, scheduler } = workbench();
  const players = fill();
  disk.slowdown = 1.12;
  clock.advance(60_000);
  const [busyMs, stalls] = [scheduler.meter.busyMs, stallsOf(players)];
  clock.advance(100_000);
  expect(scheduler.meter.busyMs - busyMs).toBeGreaterThan(98_000);
  expect((stallsOf(players) - stalls) / (1000 * players.length)).toBeLessThan(0.12);
});

test('a disk whose clients have all paused makes no reads, and plans no rounds', () => {
  const { admit, clock, commands } = workbench();
  admit();
  clock.advance(10_000);
  const before = commands.length;
  let timersSet = 0;
  const after = clock.after.bind(clock);
  clock.after = (...args) => (timersSet++, after(...args));
  clock.advance(600_000);
  expect([commands.length, timersSet]).toEqual([before, 0]);
});
