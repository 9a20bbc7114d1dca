import { afterEach, expect, test, vi } from 'vitest';
import { Forerunner } from '../../src/disk/forerunner.js';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { systemCalls } from '../../src/disk/system-calls.js';

const MIB = 2 ** 20;

afterEach(() => void vi.restoreAllMocks().useRealTimers());

/** Over arenas of 128 and 30 MiB. Each step is recorded as its start and end, in MiB. */
function recorded(result) {
  const arenas = [128, 30].map((size) => new SharedArrayBuffer(size * MIB));
  const steps = [];
  vi.spyOn(systemCalls().madvise, 'async').mockImplementation((bytes, length, _advice, done) => {
    const from = 128 * arenas.indexOf(bytes.buffer) + bytes.byteOffset / MIB;
    steps.push([from, from + length / MIB]);
    done(undefined, result);
  });
  vi.useFakeTimers();
  const forerunner = new Forerunner(arenas, 128 * MIB);
  return { use: (mebibytes) => (forerunner.follow(mebibytes * MIB), vi.runAllTimers()), steps };
}

test('it leads by what is in use, up to 64 MiB, and stops at the end of the memory', () => {
  const { use, steps } = recorded(0);
  const endAt = (used) => (use(used), steps.at(-1)?.[1]);
  expect([1, 8, 16, 32, 64, 80, 100, 158].map(endAt)).toEqual([undefined, 16, 32, 64, 128, 144, 158, 158]);
  expect(steps.filter(([from], i) => from !== (steps[i - 1]?.[1] ?? 8))).toEqual([]);
});

test('a kernel that refuses is not asked again', () => {
  const { use, steps } = recorded(-1);
  for (const used of [8, 64]) use(used);
  expect(steps).toEqual([[8, 12]]);
});

test('memory becomes resident, and keeps its bytes', async () => {
  const memory = new SharedPageMemory(MIB, 256);
  memory.view(70, 0, 3).set([1, 2, 3]);
  const before = process.memoryUsage.rss();
  memory.noteUsed(64);
  await vi.waitFor(() => expect(process.memoryUsage.rss() - before).toBeGreaterThan(40 * MIB), { timeout: 20_000 });
  expect([...memory.view(70, 0, 4)]).toEqual([1, 2, 3, 0]);
});
