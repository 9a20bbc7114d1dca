import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { type Clock, VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { EmulatedDisk, type EmulatedDiskOptions } from '../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../src/disk/memory-disk.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { AbsentPageMemory, SharedPageMemory } from '../../src/disk/page-memory.js';
import { RealDisk } from '../../src/disk/real-disk.js';
import { scratchFolder } from '../support/scratch.js';

const FILE_BYTES = 1e12;

function setUp(model: EmulatedDiskOptions['model'], distort = (clock: Clock) => clock) {
  const clock = new VirtualClock();
  const backing = new MemoryDisk(new AbsentPageMemory(65536, 1));
  const file = backing.add('/title', FILE_BYTES);
  const disk = new EmulatedDisk({ model, backing, clock: distort(clock), random: seededRandom(1) });
  /** When each read of one sweep completes, counted from its start. */
  const sweep = (offsets: number[], length: number) => {
    const beganMs = clock.now();
    const doneAtMs: number[] = [];
    disk.beginSweep();
    offsets.forEach((offset, index) => {
      disk.read({ file, offset, length, slots: [] }, () => (doneAtMs[index] = clock.now() - beganMs));
    });
    clock.advance(1000);
    return doneAtMs;
  };
  return { clock, backing, file, disk, sweep };
}

const near = (values: number[]) => values.map((value) => expect.closeTo(value, 6));

test("the paper's disk charges 18 ms a sweep, 5 ms a read, and the transfer", () => {
  const { disk, sweep } = setUp('paper-1999');
  expect(sweep([0, 1e6, 5e9], 85_000)).toEqual(near([33, 48, 63]));
  expect(disk.busyMs).toBeCloseTo(63, 6);
});

test('a read that continues the last pays no positioning, except at a new sweep with fixed overheads', () => {
  const fixed = setUp({ bytesPerSecond: 1e6, sweepMs: 7, positionMs: 2 });
  expect(fixed.sweep([0, 1000], 1000)).toEqual(near([10, 11]));
  expect(fixed.sweep([2000], 1000)).toEqual(near([10]));

  const mechanical = setUp('hdd-7200');
  mechanical.sweep([0], 1.8e6);
  expect(mechanical.sweep([1.8e6, 3.6e6], 1.8e6)).toEqual(near([10, 20]));
});

test('slowdown scales all of the service time', () => {
  const { disk, sweep } = setUp('paper-1999');
  disk.slowdown = 3;
  expect(sweep([0], 85_000)).toEqual(near([99]));
});

test("hdd-7200's model is a fair line through what its arm costs", () => {
  const { sweep } = setUp('hdd-7200');
  const { sweepMs, positionMs } = NAMED_MODELS['hdd-7200'];
  const random = seededRandom(2);
  const errorsMs = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12].map((reads) => {
    let totalMs = 0;
    for (let round = 0; round < 2000; round++) {
      const offsets = Array.from({ length: reads }, () => Math.floor(random() * FILE_BYTES)).sort((a, b) => a - b);
      totalMs += sweep(round % 2 ? offsets : offsets.reverse(), 0).at(-1)!;
    }
    return totalMs / 2000 - (sweepMs + reads * positionMs);
  });
  expect(Math.max(...errorsMs.map(Math.abs))).toBeLessThan(2);
  expect(Math.abs(errorsMs.reduce((a, b) => a + b) / errorsMs.length)).toBeLessThan(0.3);
});

test.each([1, 2])('late and early timers neither add up nor hasten a read, with %i in flight', (inFlight) => {
  const random = seededRandom(3);
  const { clock, disk, file } = setUp({ bytesPerSecond: 1e6, sweepMs: 0, positionMs: 0 }, (exact) => ({
    now: () => exact.now(),
    after: (delayMs, action) => exact.after(delayMs > 0 ? delayMs + 6 * random() - 1 : 0.01, action),
  }));
  const latenessMs: number[] = [];
  let issued = 0;
  const issue = () => {
    const number = ++issued;
    if (number > 1000) return;
    disk.read({ file, offset: 0, length: 500, slots: [] }, () => {
      latenessMs.push(clock.now() - number * 0.5);
      issue();
    });
  };
  for (let lane = 0; lane < inFlight; lane++) issue();
  clock.advance(10_000);
  expect(latenessMs).toHaveLength(1000);
  expect(Math.min(...latenessMs)).toBeGreaterThan(-1e-3);
  expect(Math.max(...latenessMs)).toBeLessThan(5.1);
});

test('stopping completes the reads in flight, and fails later ones', async () => {
  const { clock, disk, file } = setUp('hdd-7200');
  const codes: unknown[] = [];
  const issue = () => disk.read({ file, offset: 0, length: 1e9, slots: [] }, (error) => codes.push(error?.code));
  issue();
  await disk.stop();
  issue();
  clock.advance(60_000);
  expect(codes).toEqual([undefined, 'ECANCELED']);
});

test('files in memory lie end to end unless placed', () => {
  const { backing } = setUp('ssd');
  expect(backing.add('/next', 100).positionOf(7)).toBe(FILE_BYTES + 7);
  expect(backing.add('/placed', 100, 5000).positionOf(7)).toBe(5007);
});

test('real files are spread over the platter, each always in the same place', async () => {
  const folder = scratchFolder();
  const backing = new RealDisk({ memory: new SharedPageMemory(4096, 1) });
  const options = { backing, clock: new VirtualClock(), random: seededRandom(1), spanBytes: 1e9 };
  const disk = new EmulatedDisk({ model: 'hdd-7200', ...options });
  onTestFinished(() => disk.stop());
  const paths = Array.from({ length: 40 }, (_, index) => join(folder, `${index}`));
  for (const path of paths) writeFileSync(path, 'x');
  const place = () => Promise.all(paths.map(async (path) => (await disk.open(path)).positionOf(0)));
  const positions = await place();
  expect(await place()).toEqual(positions);
  expect(Math.max(...positions)).toBeLessThan(1e9);
  expect(Math.max(...positions) - Math.min(...positions)).toBeGreaterThan(0.5e9);
});
