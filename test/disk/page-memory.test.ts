import { afterEach, expect, test, vi } from 'vitest';
import { AbsentPageMemory, SharedPageMemory } from '../../src/disk/page-memory.js';

afterEach(() => vi.unstubAllGlobals());

test('a pool larger than one WebAssembly memory has distinct pages, and is not resident until touched', () => {
  const pageBytes = 262144;
  const residentBefore = process.memoryUsage.rss();
  const memory = new SharedPageMemory(pageBytes, (5 * 2 ** 30) / pageBytes);
  const slots = [0, 8191, 8192, 16383, 16384, memory.pageCount - 1];
  slots.forEach((slot, index) => memory.view(slot, pageBytes - 1, pageBytes).fill(index + 1));
  expect(slots.map((slot) => memory.view(slot, 0, pageBytes).at(-1))).toEqual([1, 2, 3, 4, 5, 6]);
  expect(memory.aligned).toBe(true);
  expect(process.memoryUsage.rss() - residentBefore).toBeLessThan(100e6);
});

test('without WebAssembly the pages are still shared, but not aligned', () => {
  vi.stubGlobal('WebAssembly', undefined);
  const memory = new SharedPageMemory(4096, 3);
  expect(memory.aligned).toBe(false);
  expect(memory.view(2, 0, 4096).buffer).toBeInstanceOf(SharedArrayBuffer);
});

test('absent memory has any size, and views of the length asked for', () => {
  expect(new AbsentPageMemory(65536, 2 ** 30).view(2 ** 29, 100, 300)).toHaveLength(200);
});

test('an impossible geometry is refused', () => {
  expect(() => new SharedPageMemory(2048, 1)).toThrow(/power of two/);
  expect(() => new SharedPageMemory(12288, 1)).toThrow(/power of two/);
  expect(() => new AbsentPageMemory(4096, 1.5)).toThrow(/whole number/);
});
