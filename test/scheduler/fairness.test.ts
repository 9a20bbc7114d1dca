import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { MIB, RATE, stallsOf, workbench } from './workbench.js';

test('flat-out downloads get their rate and the spare time, and stall nobody', () => {
  const { admit, gulp, fill, newSource, scheduler, clock } = workbench();
  const reserved = [gulp(admit()), gulp(admit())];
  const unreserved = gulp(scheduler.openUnreserved(newSource()));
  unreserved.seek(0);
  const players = fill();
  const downloads = [...reserved, unreserved];
  const before = downloads.map(({ position }) => position);
  clock.advance(200_000);
  const rates = downloads.map(({ position }, i) => (position - before[i]) / 200);
  expect(stallsOf(players)).toBe(0);
  for (const rate of rates) expect(rate).toBeGreaterThan(0.8 * RATE);
});

test('on a half-loaded disk an unreserved read does not wait for viewers to fill their buffers', () => {
  const { admit, gulp, newSource, scheduler, clock } = workbench({ model: 'paper-1999' });
  for (let i = 0; i < 6; i++) gulp(admit());
  clock.advance(5000);
  const segment = gulp(scheduler.openUnreserved(newSource()));
  segment.seek(0, 3 * MIB);
  clock.advance(4000);
  expect(segment.position).toBe(3 * MIB);
});

test('pages that silent unreserved clients have borrowed come back before the pool runs out', () => {
  const { scheduler, newSource, clock, engine } = workbench({ memory: new AbsentPageMemory(MIB / 16, 256) });
  let served = 0;
  for (let i = 0; i < 350; i++) {
    const stream = scheduler.openUnreserved(newSource());
    stream.onChange = () => {
      const loan = stream.lend(Infinity);
      served++;
      stream.advance(loan.bytes.length);
      stream.onChange = undefined;
      stream.onDrop = () => clock.after(0, () => stream.lentBytes > 0 && (loan.release(), stream.close()));
    };
    stream.seek(0);
  }
  for (let second = 0; second < 60; second++) {
    clock.advance(1000);
    expect(engine.pool.usedBytes).toBeLessThanOrEqual(4 * MIB);
  }
  expect(served).toBe(350);
});

test('on an idle disk a download runs at nearly the sequential rate', () => {
  for (const open of [(bench) => bench.admit(), (bench) => bench.scheduler.openUnreserved(bench.newSource())]) {
    const bench = workbench();
    const stream = bench.gulp(open(bench));
    stream.seek(0);
    bench.clock.advance(20_000);
    expect(stream.position / 20).toBeGreaterThan(0.9 * 180e6);
  }
});

test('clients that never stop jumping stall nobody, and leave an honest jump its two rounds', () => {
  const { admit, fill, clock } = workbench();
  const random = seededRandom(1);
  const pests = Array.from({ length: 8 }, () => admit());
  const players = fill();
  let jumps = 0;
  for (const pest of pests) {
    const jump = () => (jumps++, pest.seek(Math.floor(random() * 9e9)));
    pest.onChange = () => pest.readyTo > pest.position && jump();
    jump();
  }
  clock.advance(120_000);
  for (const { stream } of players.slice(0, 10)) {
    stream.seek(5e9);
    clock.advance(500);
    expect(stream.readyTo).toBeGreaterThan(5e9);
    clock.advance(2000);
  }
  expect(jumps).toBeGreaterThan(30 * pests.length);
  expect(stallsOf(players.slice(10))).toBe(0);
});

test('a series of small ranges is read as one stream', () => {
  const { admit, clock, scheduler } = workbench();
  const stream = admit();
  for (let offset = 0; offset < 60 * RATE; offset += RATE / 10) {
    clock.advance(100);
    stream.advance(offset + RATE / 10);
    stream.seek(offset + RATE / 10);
  }
  expect(scheduler.meter.rounds).toBeLessThan(8);
});

test('paused clients give their memory up to those who play', () => {
  const { admit, gulp, fill, clock, engine } = workbench();
  const paused = Array.from({ length: 40 }, () => gulp(admit()));
  clock.advance(20_000);
  for (const stream of paused) stream.onChange = undefined;
  clock.advance(120_000);
  const heldAtFirst = engine.pool.usedBytes;
  expect(heldAtFirst).toBeGreaterThan(500 * MIB);
  const players = fill();
  clock.advance(60_000);
  expect(stallsOf(players)).toBe(0);
  expect(paused.reduce((sum, { heldBytes }) => sum + heldBytes, 0)).toBeLessThan(heldAtFirst / 2);
});

test('unreserved clients that take nothing keep no other from being served', () => {
  const { scheduler, newSource, clock, admit, play, gulp } = workbench();
  for (let i = 0; i < 2000; i++) scheduler.openUnreserved(newSource()).seek(0);
  const player = play(admit());
  clock.advance(60_000);
  const late = gulp(scheduler.openUnreserved(newSource()));
  late.seek(0, MIB);
  clock.advance(1000);
  expect([late.position, player.stalls]).toEqual([MIB, 0]);
});

test('prompt errands run on a full disk, and background ones in what it leaves', async () => {
  const { fill, scheduler, clock } = workbench();
  const players = fill();
  const { file } = players[0].stream;
  const timed = async (urgency) => {
    const beganMs = clock.now();
    await clock.settle(scheduler.readBytes(urgency, file, 7e9, 65536));
    return clock.now() - beganMs;
  };
  for (let i = 0; i < 20; i++) expect(await timed('prompt')).toBeLessThan(350);
  for (let i = 0; i < 20; i++) await timed('background');
  expect(stallsOf(players)).toBe(0);
});
