import { expect, test } from 'vitest';
import { VirtualClock } from '../../../src/base/clock.js';
import { seededRandom } from '../../../src/base/random.js';
import { FileChangedError } from '../../../src/disk/disk.js';
import { EmulatedDisk } from '../../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../../src/disk/memory-disk.js';
import { AbsentPageMemory } from '../../../src/disk/page-memory.js';
import { Latencies } from '../../../src/simulation/disk-bench/latencies.js';
import { readSeries } from '../../../src/simulation/disk-bench/read-series.js';

const MIB = 2 ** 20;

/** Four files on an emulated disk, in virtual time. `faultOf` may fail a command. */
function setUp({ bytesPerSecond = 100e6, faultOf = () => undefined } = {}) {
  const clock = new VirtualClock();
  const random = seededRandom(1);
  const memory = new AbsentPageMemory(65536, 1024);
  const backing = new MemoryDisk(memory);
  const files = [0, 1, 2, 3].map((index) => backing.add(`/${index}`, 500 * MIB + 123));
  const emulated = new EmulatedDisk({ model: { bytesPerSecond, sweepMs: 0, positionMs: 10 }, backing, clock, random });
  const flight = { now: 0, most: 0 };
  const read = (command, done) => {
    flight.most = Math.max(flight.most, ++flight.now);
    emulated.read(command, (error) => {
      flight.now--;
      done(error ?? faultOf(command));
    });
  };
  const controller = new AbortController();
  const subject = { disk: { read }, pageBytes: memory.pageBytes, files, clock, random, signal: controller.signal };
  const run = (sizes, durationMs) => clock.settle(readSeries(subject, sizes, durationMs, () => undefined));
  return { clock, flight, controller, run };
}

test('the figures are those of the disk, with two commands in flight, in the time given', async () => {
  const { clock, flight, run } = setUp();
  const { reads, warnings } = await run([4 * MIB, 100 * 1024], 20_000);
  expect(reads.map((read) => `${read.pattern} ${read.blockBytes}`)).toEqual([
    'sequential 102400',
    'random 102400',
    'sequential 4194304',
    'random 4194304',
  ]);
  for (const { pattern, blockBytes, bytesPerSecond, p50Ms } of reads) {
    const readMs = blockBytes / 100e3 + (pattern === 'random' ? 10 : 0);
    expect(bytesPerSecond / ((1000 * blockBytes) / readMs)).toBeCloseTo(1, 1.7);
    expect(p50Ms / (2 * readMs)).toBeCloseTo(1, 1.7);
  }
  expect([flight, warnings]).toEqual([{ now: 0, most: 2 }, []]);
  expect(clock.now() / 20_000).toBeCloseTo(1, 1.3);
});

test('blocks that would take too long, or fit no file, are left out with a warning', async () => {
  const { clock, run } = setUp({ bytesPerSecond: 1e6 });
  const { reads, warnings } = await run([4096, MIB, 16 * MIB, 512 * MIB], 25_000);
  expect(reads.map((read) => read.blockBytes)).toEqual([4096, 4096, MIB, MIB]);
  expect(warnings).toEqual([expect.stringMatching(/16 MiB.*too long/), expect.stringMatching(/512 MiB.*no file/)]);
  expect(clock.now()).toBeLessThan(25_000);
});

test('a file that changes is left out', async () => {
  const { run } = setUp({ faultOf: ({ file }) => (file.realPath === '/2' ? new FileChangedError('/2') : undefined) });
  const { reads, warnings } = await run([MIB], 2000);
  expect([reads.length, warnings]).toEqual([2, [expect.stringContaining('/2 changed')]]);
});

test('a failed read names its file, and an abort stops the run, both with nothing left in flight', async () => {
  const failing = setUp({ faultOf: () => new Error('EIO') });
  await expect(failing.run([MIB], 2000)).rejects.toThrow(/^\/\d: EIO$/);
  const aborted = setUp();
  aborted.clock.after(100, () => aborted.controller.abort(new Error('stopped')));
  await expect(aborted.run([MIB], 60_000)).rejects.toThrow('stopped');
  expect([failing.flight.now, aborted.flight.now]).toEqual([0, 0]);
  expect(aborted.clock.now()).toBeLessThan(200);
});

test('percentiles are within 1%', () => {
  const latencies = new Latencies();
  for (let step = 0; step <= 10_000; step++) latencies.add(step / 100);
  const exact = { p50Ms: 50, p95Ms: 95, p99Ms: 99, maxMs: 100 };
  for (const [name, ms] of Object.entries(latencies.summary())) expect(ms / exact[name]).toBeCloseTo(1, 1.7);
});
