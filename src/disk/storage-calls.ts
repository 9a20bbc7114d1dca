// The blocking side of StorageCalls. No descriptor but a lock outlives its call, so a failed writer leaks none.
import fs from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../base/errors.js';
import { codedError } from './command.js';
import type { Change, Changed, FileSize, Space, Step, StorageCalls } from './storage.js';
import { POSIX_FADV_DONTNEED, systemCalls } from './system-calls.js';

const { O_RDONLY, O_WRONLY, O_CREAT, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
const WRITING = O_WRONLY | O_CREAT | O_NOFOLLOW;
const LOCK_EX = 2;
const LOCK_NB = 4;
const FALLOC_FL_KEEP_SIZE = 1;
const FALLOC_FL_PUNCH_HOLE = 2;
const STAT_BLOCK_BYTES = 512;
/** No file system has smaller blocks. */
const ZEROS = new Uint8Array(512);

export const storageCalls: StorageCalls = {
  readPart: ({ path, offset, length }) => readPart(path, offset, length),
  readHeads: ({ paths, bytesMax }) =>
    paths.map((path) => {
      try {
        return readPart(path, 0, bytesMax);
      } catch (error) {
        // Running out of descriptors says nothing about the file.
        if (codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE') throw error;
        return undefined;
      }
    }),
  sizes: (paths) => paths.map(sizeOf),
  space,
  change,
  lock,
};

function using<T>(path: string, flags: number, work: (descriptor: number) => T): T {
  // Without O_NONBLOCK, opening a FIFO waits for its other end.
  const descriptor = fs.openSync(path, flags | O_NONBLOCK);
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function readPart(path: string, offset: number, length: number): Uint8Array {
  return using(path, O_RDONLY, (descriptor) => {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, fs.fstatSync(descriptor).size - offset)));
    for (let at = 0; at < bytes.length;) {
      const count = fs.readSync(descriptor, bytes, at, bytes.length - at, offset + at);
      if (count === 0) return bytes.slice(0, at);
      at += count;
    }
    return bytes;
  });
}

function sizeOf(path: string): FileSize | undefined {
  try {
    const stats = fs.lstatSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? { sizeBytes: stats.size, allocatedBytes: STAT_BLOCK_BYTES * stats.blocks } : undefined;
  } catch {
    return undefined;
  }
}

function space(folder: string): Space {
  const { bsize, blocks, bavail } = fs.statfsSync(folder);
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    return { totalBytes: bsize * blocks, availableBytes: bsize * bavail };
  } catch {
    return { totalBytes: bsize * blocks, availableBytes: 0 };
  }
}

function change({ folder, guard, steps }: Change): Changed {
  const guardPath = join(folder, guard.path);
  if (Buffer.compare(readPart(guardPath, 0, guard.bytes.length + 1), guard.bytes) !== 0) {
    throw codedError('ESTALE', `${guardPath} has changed`);
  }
  let allocatedBytes = 0;
  for (const step of steps) {
    if (step.kind === 'allocate') allocatedBytes += allocate(join(folder, step.path), step.offset, step.length);
    else take(folder, step);
  }
  return { space: space(folder), allocatedBytes };
}

function take(folder: string, step: Exclude<Step, { kind: 'allocate' }>): void {
  const path = join(folder, step.path);
  switch (step.kind) {
    case 'folder':
      return ignoring('EEXIST', () => fs.mkdirSync(path));
    case 'write':
      return write(path, step.offset, step.bytes);
    case 'resize':
      return using(path, WRITING, (descriptor) => fs.ftruncateSync(descriptor, step.sizeBytes));
    case 'erase':
      return erase(path, step.offset, step.length);
    case 'punch':
      return punch(path, step.offset, step.length);
    case 'rename':
      if (step.ifPresent && !fs.lstatSync(path, { throwIfNoEntry: false })) return;
      return fs.renameSync(path, join(folder, step.to));
    case 'remove':
      return fs.rmSync(path, { recursive: true, force: true });
    case 'sync':
      // Some network file systems cannot sync a folder, and have no need to.
      return ignoring('EINVAL', () => using(path, O_RDONLY, fs.fsyncSync));
  }
}

function ignoring(code: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    if (codeOf(error) !== code) throw error;
  }
}

/** Returns how many bytes it reserved. */
function allocate(path: string, offset: number, length: number): number {
  return using(path, WRITING, (descriptor) => {
    const calls = systemCalls();
    if (!calls || length === 0) return 0;
    if (calls.fallocate(descriptor, 0, offset, length) === 0) return length;
    const errno = calls.errno();
    const code = (['ENOSPC', 'EDQUOT', 'EFBIG'] as const).find((each) => constants.errno[each] === errno);
    if (code) throw codedError(code, `no room for ${offset + length} bytes in ${path}`);
    return 0;
  });
}

function write(path: string, offset: number, bytes: Uint8Array): void {
  using(path, WRITING, (descriptor) => {
    for (let at = 0; at < bytes.length;) at += fs.writeSync(descriptor, bytes, at, bytes.length - at, offset + at);
    fs.fdatasyncSync(descriptor);
    // A copy would otherwise push everything else out of the page cache.
    systemCalls()?.fadvise(descriptor, offset, bytes.length, POSIX_FADV_DONTNEED);
  });
}

function erase(path: string, offset: number, length: number): void {
  const bytes = readPart(path, offset, length);
  using(path, O_WRONLY | O_NOFOLLOW, (descriptor) => {
    for (let at = 0; at < bytes.length;) {
      const part = bytes.subarray(at, at + ZEROS.length - ((offset + at) % ZEROS.length));
      at += part.some((byte) => byte !== 0)
        ? fs.writeSync(descriptor, ZEROS, 0, part.length, offset + at)
        : part.length;
    }
    fs.fdatasyncSync(descriptor);
  });
}

function punch(path: string, offset: number, length: number): void {
  using(path, O_WRONLY | O_NOFOLLOW, (descriptor) => {
    const calls = systemCalls();
    if (calls?.fallocate(descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, length) === 0) return;
    throw codedError(calls?.errno() === constants.errno.EIO ? 'EIO' : 'ENOTSUP', `cannot punch a hole in ${path}`);
  });
}

function lock(folder: string): number | undefined {
  const calls = systemCalls();
  if (!calls) return undefined;
  const descriptor = fs.openSync(folder, O_RDONLY);
  if (calls.flock(descriptor, LOCK_EX | LOCK_NB) === 0) return descriptor;
  const held = calls.errno() === constants.errno.EWOULDBLOCK;
  fs.closeSync(descriptor);
  if (held) throw codedError('EWOULDBLOCK', `${folder} is locked`);
  return undefined;
}
