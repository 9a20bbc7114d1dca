import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, type TestContext } from 'vitest';
import { FileChangedError } from '../../src/disk/disk.js';
import { positionIn } from '../../src/disk/extents.js';
import { bypassCache } from '../../src/disk/page-cache.js';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { RealDisk } from '../../src/disk/real-disk.js';
import { systemCalls } from '../../src/disk/system-calls.js';
import { WorkerPool } from '../../src/disk/worker-pool.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { bytesOf, firstSlots, randomBytes, read, wholeFile } from './reading.js';

const content = randomBytes(100_000);
const EXT4_MAGIC = 0xef53;

function setUp({ memory = new SharedPageMemory(16384, 16), direct = true } = {}) {
  const folder = scratchFolder();
  const path = join(folder, 'title');
  fs.writeFileSync(path, content, { flush: true });
  const disk = new RealDisk({ memory, direct });
  onTestFinished(() => disk.stop());
  return { memory, folder, path, disk };
}

/** Other file systems differ in what they do with O_DIRECT and FIEMAP. */
function needExt4(context: TestContext, folder: string) {
  if (process.platform !== 'linux' || fs.statfsSync(folder).type !== EXT4_MAGIC) context.skip(`${folder} is not ext4`);
}

function descriptorsOf(path: string): string[] {
  const links = fs.readdirSync('/proc/self/fd').map((name) => `/proc/self/fd/${name}`);
  return links.filter((link) => fs.existsSync(link) && fs.readlinkSync(link) === path);
}

test('reads directly, and refuses a range that is not aligned', async (context) => {
  const { memory, folder, path, disk } = setUp();
  needExt4(context, folder);
  const file = await disk.open(path);
  await read(disk, wholeFile(memory, file));
  await expect(read(disk, { file, offset: 1, length: 4095, slots: [0] })).rejects.toThrow(/not aligned/);
  expect(file.direct).toBe(true);
});

test('falls back to buffered reads when O_DIRECT is refused at the first read', async (context) => {
  // The kernel refuses memory that is not aligned with the same EINVAL as such a file system gives.
  const memory = new SharedPageMemory(16384, 16);
  Object.assign(memory.layout, { arenas: [new SharedArrayBuffer(16384 * 16)] });
  const { folder, path, disk } = setUp({ memory });
  needExt4(context, folder);
  const file = await disk.open(path);
  expect(file.direct).toBe(true);
  const command = wholeFile(memory, file);
  await Promise.all([read(disk, command), read(disk, command), read(disk, command)]);
  expect(file.direct).toBe(false);
  expect(bytesOf(memory, command).equals(content)).toBe(true);
  await disk.close(file);
  expect(descriptorsOf(path)).toEqual([]);
});

test.runIf(process.platform === 'linux')('opens buffered where O_DIRECT is refused at open', async () => {
  expect((await setUp().disk.open('/proc/version')).direct).toBe(false);
});

test('refuses a FIFO without waiting for a writer', async (context) => {
  const { folder, disk } = setUp();
  const fifo = join(folder, 'fifo');
  execFileSync(needProgram(context, 'mkfifo'), [fifo]);
  await expect(disk.open(fifo)).rejects.toThrow(/not a regular file/);
  expect(await disk.inspect([fifo])).toMatchObject([{ kind: 'other' }]);
});

test('names the file behind a link, and keeps reading it after it is replaced', async () => {
  const { memory, folder, path, disk } = setUp();
  const [link, other] = [join(folder, 'link'), join(folder, 'other')];
  fs.symlinkSync(path, link);
  const file = await disk.open(link);
  expect(file.realPath).toBe(path);
  fs.writeFileSync(other, 'other');
  fs.renameSync(other, path);
  await read(disk, wholeFile(memory, file));
  expect(bytesOf(memory, wholeFile(memory, file)).equals(content)).toBe(true);
});

test('notices a change of time alone', async () => {
  const { memory, path, disk } = setUp();
  const file = await disk.open(path);
  fs.utimesSync(path, 1000, 1000);
  await expect(read(disk, wholeFile(memory, file))).rejects.toBeInstanceOf(FileChangedError);
});

test('large reads, which start with a lead, are whole when both threads make them at once', async () => {
  const large = randomBytes(3 * 2 ** 20 + 100);
  const { memory, path, disk } = setUp({ memory: new SharedPageMemory(65536, 4 * 49) });
  fs.writeFileSync(path, large);
  const file = await disk.open(path);
  const commands = [0, 4096, 61_440, 2 ** 20].map((offset, index) => {
    const slots = firstSlots(49).map((page) => 4 * page + index);
    return { file, offset, length: large.length - offset, slots };
  });
  await Promise.all(commands.map((command) => read(disk, command)));
  for (const command of commands) expect(bytesOf(memory, command).equals(large.subarray(command.offset))).toBe(true);
});

test('reads past 4 GiB', async () => {
  const { memory, path, disk } = setUp();
  fs.truncateSync(path, 5 * 2 ** 30);
  fs.appendFileSync(path, 'the end');
  const command = { file: await disk.open(path), offset: 5 * 2 ** 30, length: 7, slots: [3] };
  await read(disk, command);
  expect(bytesOf(memory, command).toString()).toBe('the end');
});

test("a closed file cannot reach the next owner of its descriptor's number", async () => {
  const { memory, path, disk } = setUp();
  const closed = await disk.open(path);
  await disk.close(closed);
  const next = await disk.open(path);
  await disk.close(closed);
  await expect(read(disk, wholeFile(memory, closed))).rejects.toMatchObject({ code: 'EBADF' });
  await expect(read(disk, wholeFile(memory, next))).resolves.toBeUndefined();
});

test('places a file where the file system says, and can drop it from the cache', async (context) => {
  const { folder, path, disk } = setUp({ direct: false });
  needExt4(context, folder);
  if (!systemCalls()) context.skip('koffi is not installed');
  const file = await disk.open(path);
  // A place guessed from the inode would be a multiple of 2^36.
  expect(file.positionOf(0) % 2 ** 36).toBeGreaterThan(0);
  expect(file.positionOf(0) % 512).toBe(0);
  expect(await bypassCache(file, 0, 4096)).toBe(true);
});

test('finds the extent of an offset', () => {
  const extents = { offsets: [0, 100, 300], positions: [5000, 200, 9000] };
  const positions = [0, 99, 100, 299, 300, 1000].map((offset) => positionIn(extents, offset));
  expect(positions).toEqual([5000, 5099, 200, 399, 9000, 9700]);
});

test('calls start in order, and descriptors outlive the threads that opened them', async () => {
  const { memory, path } = setUp();
  const pool = new WorkerPool(memory.layout);
  const finished: number[] = [];
  await Promise.all(Array.from({ length: 200 }, (_, n) => pool.call('inspect', [path]).then(() => finished.push(n))));
  // A call can finish ahead of only the one that the other thread holds.
  expect(finished.filter((number, place) => number > place + 1)).toEqual([]);

  const { handle } = await pool.call('open', { path, direct: false });
  await pool.end();
  expect(fs.fstatSync(handle.descriptor).size).toBe(content.length);
  fs.closeSync(handle.descriptor);
});

test.runIf(process.platform === 'linux')('stop finishes the work in hand and closes every file', async () => {
  const { memory, path, disk } = setUp();
  const command = wholeFile(memory, await disk.open(path));
  const inHand = Promise.all([read(disk, command), read(disk, command), read(disk, command), disk.open(path)]);
  await disk.stop(50_000);
  await inHand;
  expect(disk.stuck).toBe(false);
  expect(descriptorsOf(path)).toEqual([]);
  await expect(read(disk, command)).rejects.toMatchObject({ code: 'ECANCELED' });
  await expect(disk.open(path)).rejects.toMatchObject({ code: 'ECANCELED' });
});

test('stop cancels the work that its deadline leaves no time for', async () => {
  const { memory, path, disk } = setUp();
  const command = wholeFile(memory, await disk.open(path));
  const outcomes = Array.from({ length: 2000 }, () => read(disk, command).catch((error) => error.code));
  await disk.stop(0);
  expect((await Promise.all(outcomes)).at(-1)).toBe('ECANCELED');
});
