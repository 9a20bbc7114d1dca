import { seededRandom, type Random } from '../../src/base/random.js';
import { forEachPage, pagesSpanned } from '../../src/disk/command.js';
import type { Disk, DiskFile, PageMemory, ReadCommand } from '../../src/disk/disk.js';

export function randomBytes(length: number, seed = 1): Buffer {
  const random = seededRandom(seed);
  const words = Uint32Array.from({ length: Math.ceil(length / 4) }, () => random() * 2 ** 32);
  return Buffer.from(words.buffer, 0, length);
}

export function firstSlots(count: number): number[] {
  return Array.from({ length: count }, (_, slot) => slot);
}

export function shuffled<T>(items: T[], random: Random): T[] {
  return items
    .map((item) => ({ item, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}

export function read(disk: Disk, command: ReadCommand): Promise<void> {
  return new Promise((resolve, reject) => disk.read(command, (error) => (error ? reject(error) : resolve())));
}

export function bytesOf(memory: PageMemory, command: ReadCommand): Buffer {
  const parts: Uint8Array[] = [];
  forEachPage(command, memory.pageBytes, (slot, from, to) => parts.push(memory.view(slot, from, to)));
  return Buffer.concat(parts);
}

export function wholeFile(memory: PageMemory, file: DiskFile): ReadCommand {
  const slots = firstSlots(pagesSpanned(0, file.sizeBytes, memory.pageBytes));
  return { file, offset: 0, length: file.sizeBytes, slots };
}
