import { closeSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { realClock, VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { CHECKSUM_BLOCK_BYTES as BLOCK, ChecksumError, crc32 } from '../../src/disk/checksums.js';
import { EmulatedDisk } from '../../src/disk/emulated-disk.js';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { RealDisk } from '../../src/disk/real-disk.js';
import type { Step } from '../../src/disk/storage.js';
import { systemCalls } from '../../src/disk/system-calls.js';
import { scratchFolder } from '../support/scratch.js';
import { bytesOf, randomBytes, read, wholeFile } from './reading.js';

// Smaller than a block, so that a checksum spans pages.
const memory = new SharedPageMemory(16384, 32);
const disk = new RealDisk({ memory });
afterAll(() => disk.stop());

function guarded(...steps: Step[]) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'marker'), 'mine');
  return { folder, guard: { path: 'marker', bytes: new TextEncoder().encode('mine') }, steps };
}

test('the checksum is CRC-32', () => {
  expect(crc32(Buffer.from('123456789'))).toBe(0xcbf43926);
});

test('a checked read fails at the first bad block, with the bytes before it in their pages', async () => {
  const path = join(scratchFolder(), 'data');
  const bytes = randomBytes(3 * BLOCK + 5);
  const checksums = Buffer.alloc(16);
  for (let i = 0; i < 4; i++) checksums.writeUInt32LE(crc32(bytes.subarray(i * BLOCK, (i + 1) * BLOCK)), 4 * i);
  bytes[2 * BLOCK + 1]! ^= 1;
  writeFileSync(path, bytes);
  const file = await disk.open(path, { checksums });
  const command = wholeFile(memory, file);
  await expect(read(disk, command)).rejects.toStrictEqual(new ChecksumError(path, 2 * BLOCK));
  expect(bytesOf(memory, { ...command, length: 2 * BLOCK }).equals(bytes.subarray(0, 2 * BLOCK))).toBe(true);
  await expect(read(disk, { ...command, offset: BLOCK, length: 2 * BLOCK })).rejects.toMatchObject({
    offset: 2 * BLOCK,
  });
  await read(disk, { ...command, offset: 3 * BLOCK, length: 5 });
  await expect(read(disk, { ...command, length: 4096 })).rejects.toMatchObject({ code: 'EINVAL' });
});

test.each(['real', 'emulated'])(
  'a sparse file on the %s disk gives blocks that were written after it was opened',
  async (kind) => {
    const reader =
      kind === 'real'
        ? disk
        : new EmulatedDisk({ model: 'nvme', backing: disk, clock: realClock, random: seededRandom(1) });
    const [offset, sparseBytes] = [1000 * BLOCK, 2000 * BLOCK];
    const change = guarded({ kind: 'resize', path: 'data', sizeBytes: sparseBytes });
    const path = join(change.folder, 'data');
    await reader.store('change', change);
    const checksums = Buffer.alloc(4 * 2000);
    const file = await reader.open(path, { checksums, sparseBytes });
    const command = { file, offset, length: BLOCK, slots: [0, 1, 2, 3] };
    await expect(read(reader, command)).rejects.toBeInstanceOf(ChecksumError);

    const bytes = randomBytes(BLOCK, 9);
    await reader.store('change', { ...change, steps: [{ kind: 'write', path: 'data', offset, bytes }] });
    checksums.writeUInt32LE(crc32(bytes), 4 * 1000);
    await read(reader, command);
    expect(bytesOf(memory, command).equals(bytes)).toBe(true);
    expect(file.positionOf(offset)).toBe((await reader.open(path)).positionOf(offset));
  },
);

test('nothing is changed unless the guard holds', async () => {
  const change = guarded({ kind: 'folder', path: 'new' });
  writeFileSync(join(change.folder, 'marker'), 'mine no more');
  await expect(disk.store('change', change)).rejects.toMatchObject({ code: 'ESTALE' });
  expect(existsSync(join(change.folder, 'new'))).toBe(false);
});

test.runIf(systemCalls())('with koffi, space is reserved ahead and a folder is locked once', async () => {
  const change = guarded({ kind: 'allocate', path: 'data', offset: 0, length: 2 ** 20 });
  expect(await disk.store('change', change)).toMatchObject({ allocatedBytes: 2 ** 20 });
  expect(512 * statSync(join(change.folder, 'data')).blocks).toBeGreaterThanOrEqual(2 ** 20);
  const descriptor = await disk.store('lock', change.folder);
  await expect(disk.store('lock', change.folder)).rejects.toMatchObject({ code: 'EWOULDBLOCK' });
  closeSync(descriptor!);
});

test('an emulated disk charges a write its positioning and transfer', async () => {
  const clock = new VirtualClock();
  const emulated = new EmulatedDisk({ model: 'paper-1999', backing: disk, clock, random: seededRandom(1) });
  const bytes = randomBytes(85_000);
  const change = guarded({ kind: 'write', path: 'data', offset: 0, bytes });
  await clock.settle(emulated.store('change', change));
  expect([clock.now(), emulated.busyMs]).toEqual([expect.closeTo(15, 6), expect.closeTo(15, 6)]);
  expect(readFileSync(join(change.folder, 'data')).equals(bytes)).toBe(true);
});
