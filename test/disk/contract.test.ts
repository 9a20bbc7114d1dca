import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { realClock, VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { type Disk, FileChangedError } from '../../src/disk/disk.js';
import { EmulatedDisk } from '../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../src/disk/memory-disk.js';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { RealDisk } from '../../src/disk/real-disk.js';
import { scratchFolder } from '../support/scratch.js';
import { bytesOf, firstSlots, randomBytes, read, shuffled, wholeFile } from './reading.js';

interface Subject {
  disk: Disk;
  store(path: string, bytes: Uint8Array): void;
  clock?: VirtualClock;
}

function inMemory(memory: SharedPageMemory): Subject {
  const disk = new MemoryDisk(memory);
  return { disk, store: (path, bytes) => disk.add(path, bytes) };
}

function real(memory: SharedPageMemory, direct: boolean): Subject {
  const store = (path: string, bytes: Uint8Array) => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  };
  return { disk: new RealDisk({ memory, direct }), store };
}

function emulated({ disk: backing, store }: Subject, clock?: VirtualClock): Subject {
  const model = clock ? 'hdd-7200' : 'ssd';
  const disk = new EmulatedDisk({ model, backing, clock: clock ?? realClock, random: seededRandom(1) });
  return { disk, store, clock };
}

const kinds: Record<string, (memory: SharedPageMemory) => Subject> = {
  MemoryDisk: inMemory,
  'EmulatedDisk over memory, in virtual time': (memory) => emulated(inMemory(memory), new VirtualClock()),
  'EmulatedDisk over memory, in real time': (memory) => emulated(inMemory(memory)),
  'EmulatedDisk over a RealDisk': (memory) => emulated(real(memory, true)),
  'RealDisk, direct': (memory) => real(memory, true),
  'RealDisk, buffered': (memory) => real(memory, false),
};

describe.each(Object.entries(kinds))('%s', (_name, make) => {
  function setUp(pageBytes = 16384, pageCount = 64) {
    const memory = new SharedPageMemory(pageBytes, pageCount);
    const folder = scratchFolder();
    const { disk, store, clock } = make(memory);
    onTestFinished(() => disk.stop());
    const settle = <T>(work: Promise<T>) => clock?.settle(work) ?? work;
    const openNew = (name: string, bytes: Uint8Array) => {
      store(join(folder, name), bytes);
      return disk.open(join(folder, name));
    };
    return { memory, folder, disk, store, settle, openNew };
  }

  test.each([4096, 262144])('concurrent ranges fill their %i-byte pages, and no others', async (pageBytes) => {
    const content = randomBytes(5 * pageBytes + 1234);
    const { memory, disk, settle, openNew } = setUp(pageBytes, 24);
    const file = await openNew('title', content);
    const edge = fc
      .nat(Math.ceil(content.length / disk.alignBytes))
      .map((units) => Math.min(content.length, units * disk.alignBytes));
    const range = fc
      .tuple(edge, fc.oneof(edge, fc.constant(content.length)))
      .filter(([a, b]) => a !== b)
      .map(([a, b]) => ({ offset: Math.min(a, b), length: Math.abs(a - b) }));
    const untouched = Buffer.alloc(pageBytes, 0xee);

    const property = fc.asyncProperty(fc.tuple(range, range, range), fc.nat(), async (ranges, seed) => {
      const free = shuffled(firstSlots(memory.pageCount), seededRandom(seed));
      for (const slot of free) memory.view(slot, 0, pageBytes).set(untouched);
      const commands = ranges.map(({ offset, length }) => {
        const pages = Math.ceil((offset + length) / pageBytes) - Math.floor(offset / pageBytes);
        return { file, offset, length, slots: free.splice(0, pages) };
      });
      await settle(Promise.all(commands.map((command) => read(disk, command))));
      for (const command of commands) {
        const { offset, length, slots } = command;
        const before = offset % pageBytes;
        expect(bytesOf(memory, command).equals(content.subarray(offset, offset + length))).toBe(true);
        expect(untouched.subarray(0, before).equals(memory.view(slots[0], 0, before))).toBe(true);
      }
      for (const slot of free) expect(untouched.equals(memory.view(slot, 0, pageBytes))).toBe(true);
    });
    await fc.assert(property, { seed: 20_260_101, numRuns: 25 });
  });

  test('one command may have more pages than a system call takes', async () => {
    const content = randomBytes(2100 * 4096 + 7);
    const { memory, disk, settle, openNew } = setUp(4096, 2101);
    const command = wholeFile(memory, await openNew('title', content));
    await settle(read(disk, command));
    expect(bytesOf(memory, command).equals(content)).toBe(true);
  });

  test('reports each read once and only after returning, whether it is good, empty or impossible', async () => {
    const { disk, settle, openNew } = setUp();
    const file = await openNew('title', randomBytes(40_000));
    const empty = await openNew('empty', new Uint8Array());
    const commands = {
      good: { file, offset: 0, length: 4096, slots: [0] },
      empty: { file: empty, offset: 0, length: 0, slots: [] },
      pastTheEnd: { file, offset: 36_864, length: 8192, slots: [1] },
      tooFewPages: { file, offset: 12_288, length: 8192, slots: [2] },
    };
    const reports: string[] = [];
    const reads = Object.entries(commands).map(
      ([name, command]) =>
        new Promise((resolve) => disk.read(command, (error) => resolve(reports.push(`${name} ${error?.code}`)))),
    );
    expect(reports).toEqual([]);
    await settle(Promise.all(reads));
    await disk.stop();
    expect(reports.sort()).toEqual(['empty undefined', 'good undefined', 'pastTheEnd EINVAL', 'tooFewPages EINVAL']);
  });

  test('fails a read of a file that has grown or shrunk', async () => {
    const { memory, disk, store, settle, openNew } = setUp();
    for (const sizeBytes of [50_000, 100]) {
      const file = await openNew('title', randomBytes(40_000));
      store(file.realPath, randomBytes(sizeBytes));
      await expect(settle(read(disk, wholeFile(memory, file)))).rejects.toBeInstanceOf(FileChangedError);
      await expect(disk.close(file)).resolves.toBeUndefined();
    }
  });

  test('describes files and folders, and fails with the codes of the system', async () => {
    const { folder, disk, openNew } = setUp();
    const file = await openNew('films/é #1.mp4', randomBytes(5000));
    const [films, missing, realPath] = ['films', 'missing', 'films/é #1.mp4'].map((name) => join(folder, name));
    expect(file).toMatchObject({ realPath, sizeBytes: 5000 });
    expect(file.positionOf(100)).toBeGreaterThanOrEqual(file.positionOf(0));
    expect(await disk.list(folder)).toEqual(['films']);
    expect(await disk.list(films)).toEqual(['é #1.mp4']);
    expect(await disk.inspect([realPath, missing, films])).toMatchObject([
      { kind: 'file', realPath, sizeBytes: 5000, modifiedMs: file.modifiedMs },
      undefined,
      { kind: 'folder', realPath: films },
    ]);
    await expect(disk.open(missing)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(disk.open(films)).rejects.toMatchObject({ code: 'EISDIR' });
    await expect(disk.list(missing)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(disk.list(realPath)).rejects.toMatchObject({ code: 'ENOTDIR' });
  });
});
