import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SWEEPS_PER_HORIZON } from '../../src/admission/rules.js';
import { seededRandom } from '../../src/base/random.js';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { Timeline } from '../../src/media/timeline.js';
import { MIB, RATE, stallsOf, workbench } from './workbench.js';

const DEEP_MEMORY = new AbsentPageMemory(MIB / 4, 16_384);

function sweepsOf(commands) {
  const sweeps = [];
  for (const command of commands) {
    if (command.opensSweep) sweeps.push([]);
    sweeps.at(-1).push(command);
  }
  return sweeps;
}

test('each sweep goes one way, and each round reads no more than it has time for, with two commands in flight', () => {
  const { fill, commands, flight } = workbench();
  expect(stallsOf(fill())).toBe(0);
  expect(flight.most).toBe(2);
  const orders = sweepsOf(commands).map((sweep) => [...new Set(sweep.map(({ file }) => file.positionOf(0)))]);
  expect(orders.filter((order) => order.length > 3).length).toBeGreaterThan(50);
  for (const order of orders) {
    const rising = order.toSorted((a, b) => a - b);
    expect([rising, rising.toReversed()]).toContainEqual(order);
  }
  const roundBytes = [];
  for (const { round, length } of commands) roundBytes[round] = length + (roundBytes[round] ?? 0);
  expect(Math.max(...Object.values(roundBytes))).toBeLessThan(0.25 * 180e6);
});

test('deep reads share sweeps that go on over several rounds, as admission counts on', () => {
  const { fill, commands, clock, scheduler } = workbench({ memory: DEEP_MEMORY });
  const players = fill();
  clock.advance(120_000);
  const later = commands.slice(commands.findIndex(({ atMs, opensSweep }) => opensSweep && atMs > clock.now() - 60_000));
  const horizons = 60_000 / (250 * scheduler.ledger.horizonRounds);
  expect(sweepsOf(later).length).toBeLessThan(SWEEPS_PER_HORIZON * horizons);
  expect(later.at(-1).round - later[0].round).toBeGreaterThan(4 * sweepsOf(later).length);
  expect(stallsOf(players)).toBe(0);
});

test('a storm of jumps on a disk that needs deep reads stalls nobody, and the disk catches up after it', () => {
  const { fill, clock, scheduler } = workbench({ memory: DEEP_MEMORY });
  const players = fill();
  const random = seededRandom(1);
  for (let jump = 0; jump < 600; jump++) {
    players[2 * Math.floor((random() * players.length) / 2)].stream.seek(Math.floor(9e9 * random()));
    clock.advance(150);
  }
  clock.advance(120_000);
  expect(players.filter(({ stream }) => stream.starting).length).toBe(0);
  expect([scheduler.meter.lateReads, stallsOf(players)]).toEqual([0, 0]);
});

test("a waiting client's first look at a file goes between two visits, and its next goes at once", async () => {
  const { admit, gulp, newSource, clock, commands, scheduler } = workbench();
  gulp(admit());
  clock.advance(1000);
  const { file } = newSource();
  const commandsPassed = async () => {
    const round = scheduler.meter.rounds;
    while (commands.at(-1).round === round) clock.advance(1);
    const before = commands.length;
    let hasRead = false;
    void scheduler.readBytes('prompt', file, 0, 4096).then(() => (hasRead = true));
    for (; !hasRead; clock.advance(1)) await setImmediate();
    return commands.slice(before).findIndex((command) => command.file === file);
  };
  expect(await commandsPassed()).toBeGreaterThan(3);
  expect(await commandsPassed()).toBe(0);
});

test('a small file is read within two rounds on a full disk that is still building its leads', () => {
  const { fill, newSource, clock, scheduler } = workbench({ memory: DEEP_MEMORY });
  fill();
  const waits = Array.from({ length: 20 }, () => {
    const [stream, beganAtMs] = [scheduler.openUnreserved(newSource()), clock.now()];
    for (stream.seek(0, 1000); stream.readyTo === 0;) clock.advance(10);
    stream.close();
    return clock.now() - beganAtMs;
  });
  expect(Math.max(...waits)).toBeLessThan(500);
});

test('a flood of requests for cold titles goes on being answered by a full disk, and stalls nobody', async () => {
  const { fill, newSource, clock, scheduler } = workbench();
  const players = fill();
  let answered = 0;
  const ask = () => scheduler.readBytes('prompt', newSource().file, 0, 65_536).then(() => (answered++, void ask()));
  for (let client = 0; client < 8; client++) void ask();
  for (const endMs = clock.now() + 120_000; clock.now() < endMs; clock.advance(10)) await setImmediate();
  expect(answered).toBeGreaterThan(120);
  expect(stallsOf(players)).toBe(0);
});

test('indexing and other background work take turns', async () => {
  const { scheduler } = workbench();
  const order = [];
  const kinds = ['indexing', 'indexing', 'indexing', 'background', 'background'];
  await Promise.all(kinds.map((kind) => scheduler.run(kind, async () => order.push(kind))));
  expect(order).toEqual(['indexing', 'background', 'indexing', 'background', 'indexing']);
});

test.each([
  ['indexing', 1, true],
  ['indexing', 160, false],
  ['background', 1, false],
])('%s work takes turns with %s downloads: %s', (urgency, count, takesTurns) => {
  const { admit, gulp, clock, scheduler, commands } = workbench();
  for (let each = 0; each < count; each++) gulp(admit());
  clock.advance(1);
  void scheduler.run(urgency, async () => undefined);
  clock.advance(2000);
  expect(scheduler.errands.turn === urgency).toBe(takesTurns);
  expect(commands.at(-1).atMs).toBeGreaterThan(1000);
});

test('indexing takes no turns from slow streams that are so many as to fill the disk with seeks', () => {
  const { engine, scheduler, newSource, gulp, clock } = workbench();
  const playable = { timeline: Timeline.constant(1e10, RATE / 5), rough: false };
  for (let each = 0; each < 500; each++) gulp(engine.reserve([[scheduler]], playable).open(newSource())).seek(0);
  clock.advance(30_000);
  void scheduler.run('indexing', async () => undefined);
  clock.advance(2000);
  expect(scheduler.errands.turn).toBeUndefined();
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

test('behind a crowd, a viewer whose first bytes are in memory waits too, and does not start only to stall', () => {
  const { admit, play, gulp, newSource, clock } = workbench();
  const source = newSource();
  const earlier = admit(source);
  clock.advance(1000);
  earlier.close();
  for (let count = 0; count < 190; count++) play(admit());
  const stream = gulp(admit(source));
  stream.onChange();
  while (stream.position === 0) clock.advance(10);
  const beganAtMs = clock.now();
  for (; clock.now() < beganAtMs + 10_000; clock.advance(100)) {
    expect(stream.position).toBeGreaterThan((RATE * (clock.now() - beganAtMs)) / 1000);
  }
});

test('a paused stream that has failed, and then has its buffer taken back, reads those bytes again', () => {
  const { admit, gulp, clock, faults } = workbench();
  const stream = admit();
  faults.fails = ({ offset, length }) => offset + length > 4 * RATE;
  clock.advance(500);
  stream.advance(RATE);
  clock.advance(2000);
  const { readyTo, error } = stream;
  expect([readyTo > 3 * RATE, error?.message]).toEqual([true, 'bad sector']);
  stream.trim(2 * RATE);
  faults.fails = () => false;
  gulp(stream).onChange();
  clock.advance(1000);
  expect(stream.position).toBeGreaterThan(readyTo);
});

test('a first read that takes several rounds goes on to its end, even once it has used up the credit', () => {
  const { engine, scheduler, newSource, admit, gulp, clock } = workbench({ model: 'paper-1999' });
  const stream = engine
    .reserve([[scheduler]], { timeline: Timeline.constant(1e10, 3e6), rough: false })
    .open(newSource());
  stream.seek(0);
  clock.advance(1);
  expect([stream.starting, stream.frontier > 0]).toEqual([true, true]);
  stream.credit.spend(10_000, clock.now());
  for (let count = 0; count < 4; count++) gulp(admit());
  clock.advance(700);
  expect(stream.starting).toBe(false);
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
