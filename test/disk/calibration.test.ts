import { describe, expect, test } from 'vitest';
import { type Clock, VirtualClock } from '../../src/base/clock.js';
import { exponential, seededRandom } from '../../src/base/random.js';
import { calibrate } from '../../src/disk/calibration.js';
import type { DiskFile } from '../../src/disk/disk.js';
import { EmulatedDisk } from '../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../src/disk/memory-disk.js';
import type { DiskModel } from '../../src/disk/model.js';
import { type ModelName, NAMED_MODELS } from '../../src/disk/named-models.js';
import { AbsentPageMemory } from '../../src/disk/page-memory.js';
import { firstSlots } from './reading.js';

const pageBytes = 65536;

function setUp(model: ModelName, { seed = 1, fileCount = 64, fileBytes = 1e9, noisy = false } = {}) {
  const clock = new VirtualClock();
  const random = seededRandom(seed);
  const lateMs = () => exponential(random, 0.5) + (random() < 0.02 ? 30 * random() : 0);
  const lateClock: Clock = { now: () => clock.now(), after: (ms, action) => clock.after(ms + lateMs(), action) };
  const backing = new MemoryDisk(new AbsentPageMemory(pageBytes, 128), 4096);
  const files = Array.from({ length: fileCount }, (_, index) => backing.add(`/${index}`, fileBytes));
  const disk = new EmulatedDisk({ model, backing, clock: noisy ? lateClock : clock, random });
  const turnsMs: number[] = [];
  const run = (given: DiskFile[] = files, beforeTurn = () => {}) => {
    const turn = async <T>(work: () => Promise<T>) => {
      beforeTurn();
      const beganMs = clock.now();
      const result = await work();
      turnsMs.push(clock.now() - beganMs);
      return result;
    };
    return clock.settle(calibrate({ disk, files: given, slots: firstSlots(128), pageBytes, clock, random, turn }));
  };
  return { clock, backing, disk, files, turnsMs, run };
}

const sweepOfSixMs = (model: DiskModel) => model.sweepMs + 6 * model.positionMs;
const mean = (values: number[]) => values.reduce((a, b) => a + b) / values.length;

test.each(['paper-1999', 'ssd', 'nvme'] as const)('recovers %s exactly', async (name) => {
  const { bytesPerSecond, sweepMs, positionMs } = NAMED_MODELS[name];
  expect(await setUp(name).run()).toEqual({
    bytesPerSecond: expect.closeTo(bytesPerSecond, 0),
    sweepMs: expect.closeTo(sweepMs, 2),
    positionMs: expect.closeTo(positionMs, 3),
  });
});

test.each([false, true])('measures a spinning disk without bias (noisy host: %s)', async (noisy) => {
  const truth = NAMED_MODELS['hdd-7200'];
  const models: DiskModel[] = [];
  for (let seed = 1; seed <= 20; seed++) models.push((await setUp('hdd-7200', { seed, noisy }).run())!);
  const rateErrors = models.map((model) => model.bytesPerSecond / truth.bytesPerSecond - 1);
  const sweepErrorsMs = models.map((model) => sweepOfSixMs(model) - sweepOfSixMs(truth));
  expect(Math.max(...rateErrors.map(Math.abs))).toBeLessThan(0.006);
  expect(Math.abs(mean(rateErrors))).toBeLessThan(0.001);
  expect(Math.max(...sweepErrorsMs.map(Math.abs))).toBeLessThan(6);
  expect(Math.abs(mean(sweepErrorsMs))).toBeLessThan(2);
});

test.each([
  ['paper-1999', 4200],
  ['hdd-7200', 4000],
  ['nvme', 600],
] as const)('takes short turns on %s, and under %i ms in all', async (name, limitMs) => {
  const { clock, turnsMs, run } = setUp(name);
  await run();
  expect(clock.now()).toBeLessThan(limitMs);
  expect(Math.max(...turnsMs)).toBeLessThan(230);
});

test('is not misled by a slow first turn, a few disturbed ones, or waits between turns', async () => {
  const { clock, disk, files, turnsMs, run } = setUp('paper-1999');
  const model = await run(files, () => {
    clock.advance(1000);
    disk.slowdown = { 0: 50, 4: 2, 8: 3, 12: 3 }[turnsMs.length] ?? 1;
  });
  expect(model!.bytesPerSecond).toBeCloseTo(8.5e6, 0);
  expect(sweepOfSixMs(model!)).toBeCloseTo(48, 2);
});

test('leaves out the runs that the drive reordered', async () => {
  const { disk, files, turnsMs, run } = setUp('paper-1999');
  const read = disk.read.bind(disk);
  let held: (() => void) | undefined;
  let commandsInTurn = 0;
  // Turns 1, 4, 7 and so on are runs. In half of them the first two commands swap, and the rate halves.
  const isReordered = () => turnsMs.length % 6 === 1;
  disk.read = (command, done) => {
    const place = isReordered() ? commandsInTurn++ : -1;
    if (place === 0) held = () => read(command, done);
    else read(command, done);
    if (place === 1) held!();
  };
  const model = await run(files, () => {
    commandsInTurn = 0;
    disk.slowdown = isReordered() ? 2 : 1;
  });
  expect(model!.bytesPerSecond).toBeCloseTo(8.5e6, 0);
});

test('goes on without a file that has changed', async () => {
  const { backing, run } = setUp('paper-1999', { fileCount: 5 });
  backing.add('/2', 1);
  expect((await run())!.positionMs).toBeCloseTo(5, 3);
});

test.each([
  { fileCount: 0, fileBytes: 0 },
  { fileCount: 2, fileBytes: 1e10 },
  { fileCount: 64, fileBytes: 3e6 },
  { fileCount: 8, fileBytes: 1e7 },
])('reads nothing and says nothing of $fileCount files of $fileBytes bytes', async (library) => {
  const { disk, run } = setUp('hdd-7200', library);
  expect(await run()).toBeUndefined();
  expect(disk.busyMs).toBe(0);
});

describe('with buffered files', () => {
  test('drops every range from the cache before reading it', async () => {
    const { disk, files, run } = setUp('ssd');
    const dropped = new Set<string>();
    for (const file of files) {
      const uncache = async (offset: number, length: number) => !!dropped.add(`${file.realPath} ${offset} ${length}`);
      Object.assign(file, { direct: false, uncache });
    }
    const read = disk.read.bind(disk);
    let cachedReads = 0;
    disk.read = (command, done) => {
      if (!dropped.delete(`${command.file.realPath} ${command.offset} ${command.length}`)) cachedReads++;
      read(command, done);
    };
    expect((await run())!.bytesPerSecond).toBeCloseTo(500e6, 0);
    expect(cachedReads).toBe(0);
  });

  test('says nothing if the cache cannot be dropped', async () => {
    const { files, run } = setUp('hdd-7200');
    for (const file of files) Object.assign(file, { direct: false, uncache: async () => false });
    expect(await run()).toBeUndefined();
  });
});
