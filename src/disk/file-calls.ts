// The blocking calls of a RealDisk. They run on its worker threads, and take and return only what can be cloned.
import fs from 'node:fs';
import { codeOf } from '../base/errors.js';
import { firstBadOffset } from './checksums.js';
import { codedError, forEachPage } from './command.js';
import { majorAndMinor } from './device-number.js';
import type { PathInfo } from './disk.js';
import { type Extents, extentsByInode, mapExtents } from './extents.js';
import { type PageLayout, viewOfPage } from './page-memory.js';
import { ReadOrder } from './read-order.js';
import { LEAD_BYTES, SeekGate, UNLED_READ_BYTES_MAX } from './seek-gate.js';
import { storageCalls } from './storage-calls.js';
import { POSIX_FADV_DONTNEED, systemCalls } from './system-calls.js';

/** The largest logical sector in common use, so O_DIRECT takes it on 512-byte and 4Kn drives alike. */
export const DIRECT_ALIGN_BYTES = 4096;

/** What `open` saw. A read after which the file differs from this is worthless. */
export interface Version {
  readonly inode: number;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
}

export interface Handle {
  readonly descriptor: number;
  readonly direct: boolean;
}

export interface OpenedFile {
  readonly handle: Handle;
  readonly version: Version;
  readonly realPath: string;
  readonly extents: Extents;
  /** Where its file system starts on the device. */
  readonly originBytes: number;
}

export interface ReadRequest {
  readonly handle: Handle;
  /** Undefined for a file that may change, which leaves the checksums as the only judge. */
  readonly version: Version | undefined;
  readonly offset: number;
  readonly length: number;
  readonly slots: readonly number[];
  /** Whether it starts where the device's previous read ended. */
  readonly continues: boolean;
  /** One more than that of the device's previous read. */
  readonly number: number;
  /** Of the blocks that it reads, if they are to be checked. */
  readonly checksums?: Uint8Array;
}

/** What the threads of one device have in common. */
export interface Shared {
  readonly layout: PageLayout;
  readonly gateCell: SharedArrayBuffer;
  readonly orderCell: SharedArrayBuffer;
}

// Node leaves out the flags that a system lacks.
const {
  O_RDONLY = 0,
  O_NONBLOCK = 0,
  O_NOCTTY = 0,
  O_NOATIME = 0,
  O_DIRECT = 0,
} = fs.constants as Partial<typeof fs.constants>;
const IOV_MAX = 1024;
/** The kernel keeps a folio that is only partly in the range, and a folio may be this large. */
const FOLIO_BYTES_MAX = 2 * 2 ** 20;
const SYSFS_SECTOR_BYTES = 512;
const EXTENTS_AHEAD = 64;

export function fileCalls({ layout, gateCell, orderCell }: Shared) {
  const gate = new SeekGate(gateCell);
  const order = new ReadOrder(orderCell);
  return {
    open,
    reopen,
    read: (request: ReadRequest) => read(layout, gate, order, request),
    /** Also tells where the file lies from this read on. */
    readSparse: (request: ReadRequest & { sizeBytes: number; originBytes: number }) => ({
      result: read(layout, gate, order, request),
      extents: mapExtents(
        request.handle.descriptor,
        request.sizeBytes,
        request.originBytes,
        request.offset,
        EXTENTS_AHEAD,
      ),
    }),
    uncache,
    close,
    list,
    inspect,
    ...storageCalls,
  };
}

export type FileCalls = ReturnType<typeof fileCalls>;

function open({ path, direct }: { path: string; direct: boolean }): OpenedFile {
  const handle = openHandle(path, O_NOATIME | (direct ? O_DIRECT : 0));
  try {
    const stats = fs.fstatSync(handle.descriptor);
    if (!stats.isFile()) throw codedError(stats.isDirectory() ? 'EISDIR' : 'EINVAL', `${path} is not a regular file`);
    const originBytes = partitionStartBytes(stats.dev);
    return {
      handle,
      originBytes,
      version: { inode: stats.ino, sizeBytes: stats.size, modifiedMs: stats.mtimeMs },
      realPath: pathOfOpened(handle.descriptor, path, stats),
      extents: mapExtents(handle.descriptor, stats.size, originBytes) ?? extentsByInode(stats.ino),
    };
  } catch (error) {
    fs.closeSync(handle.descriptor);
    throw error;
  }
}

/** A buffered handle to a file that is already open. */
function reopen({ descriptor, realPath }: { descriptor: number; realPath: string }): Handle {
  const link = `/proc/self/fd/${descriptor}`;
  return openHandle(fs.existsSync(link) ? link : realPath, O_NOATIME);
}

function openHandle(path: string, wishes: number): Handle {
  try {
    // Without O_NONBLOCK, opening a FIFO waits for a writer.
    const descriptor = fs.openSync(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | wishes);
    return { descriptor, direct: (wishes & O_DIRECT) !== 0 };
  } catch (error) {
    // Only a file's owner may ask for O_NOATIME, and not every file system takes O_DIRECT.
    const refused = wishes & (codeOf(error) === 'EPERM' ? O_NOATIME : refusesDirect(error) ? O_DIRECT : 0);
    if (!refused) throw error;
    return openHandle(path, wishes & ~refused);
  }
}

export function refusesDirect(error: unknown): boolean {
  return codeOf(error) === 'EINVAL' || codeOf(error) === 'ENOTSUP';
}

/** Callers check this against their folders, so it must name the open file even if a link has since been swapped. */
function pathOfOpened(descriptor: number, path: string, opened: fs.Stats): string {
  const link = `/proc/self/fd/${descriptor}`;
  if (process.platform === 'linux' && fs.existsSync(link)) return fs.readlinkSync(link);
  const realPath = fs.realpathSync.native(path);
  const named = fs.lstatSync(realPath);
  if (named.ino === opened.ino && named.dev === opened.dev) return realPath;
  throw codedError('ESTALE', `${path} was replaced while it was being opened`);
}

/** Partitions of one device share a sweep, and each file system counts from its own start. */
function partitionStartBytes(device: number): number {
  const path = `/sys/dev/block/${majorAndMinor(device)}/start`;
  return fs.existsSync(path) ? SYSFS_SECTOR_BYTES * Number(fs.readFileSync(path, 'latin1')) : 0;
}

function read(
  layout: PageLayout,
  gate: SeekGate,
  order: ReadOrder,
  request: ReadRequest,
): 'read' | 'short' | 'changed' | { badOffset: number } {
  const { handle, version, offset, length, slots, continues, number, checksums } = request;
  // O_DIRECT takes whole sectors even at the end of a file. The last page has room, since pages are whole sectors.
  const askedBytes = handle.direct ? Math.ceil(length / DIRECT_ALIGN_BYTES) * DIRECT_ALIGN_BYTES : length;
  const views: Uint8Array[] = [];
  forEachPage({ offset, length: askedBytes, slots }, layout.pageBytes, (slot, from, to) => {
    views.push(viewOfPage(layout, slot, from, to));
  });

  let readBytes = 0;
  let first = 0;
  /** Fills the views before `end`, and says whether the file had the bytes. */
  const fillTo = (end: number): boolean => {
    while (first < end) {
      const batch = views.slice(first, Math.min(end, first + IOV_MAX));
      if (first + batch.length === views.length) order.post(number);
      let count = fs.readvSync(handle.descriptor, batch, offset + readBytes);
      readBytes += count;
      // A direct read that stops inside a sector has met the end, and could not go on from there.
      if (count === 0 || (handle.direct && count % DIRECT_ALIGN_BYTES !== 0)) return false;
      while (first < end && count >= views[first]!.length) count -= views[first++]!.length;
      if (count > 0) views[first] = views[first]!.subarray(count);
    }
    return true;
  };

  if (handle.direct && !continues && length > UNLED_READ_BYTES_MAX) {
    const leadPages = Math.ceil(LEAD_BYTES / layout.pageBytes);
    // The gate is held until what is left fits one system call.
    if (gate.hold(() => fillTo(leadPages) && fillTo(views.length - IOV_MAX))) fillTo(views.length);
  } else {
    gate.pass();
    if (continues) order.follow(number);
    fillTo(views.length);
  }
  // An empty read, or one that met the end of the file early, has not been posted yet.
  order.post(number);

  if (version) {
    const { ino, size, mtimeMs } = fs.fstatSync(handle.descriptor);
    if (ino !== version.inode || size !== version.sizeBytes || mtimeMs !== version.modifiedMs) return 'changed';
    if (readBytes < length) return 'short';
  }
  if (!checksums) return 'read';
  const filled: Uint8Array[] = [];
  forEachPage(request, layout.pageBytes, (slot, from, to) => filled.push(viewOfPage(layout, slot, from, to)));
  const badOffset = firstBadOffset(filled, checksums);
  return badOffset === undefined ? 'read' : { badOffset: offset + badOffset };
}

function uncache({ descriptor, offset, length }: { descriptor: number; offset: number; length: number }): boolean {
  const from = Math.floor(offset / FOLIO_BYTES_MAX) * FOLIO_BYTES_MAX;
  const to = Math.ceil((offset + length) / FOLIO_BYTES_MAX) * FOLIO_BYTES_MAX;
  return systemCalls()?.fadvise(descriptor, from, to - from, POSIX_FADV_DONTNEED) === 0;
}

function close(descriptor: number): void {
  fs.closeSync(descriptor);
}

function list(folder: string): string[] {
  return fs.readdirSync(folder);
}

function inspect(paths: readonly string[]): (PathInfo | undefined)[] {
  return paths.map((path) => {
    try {
      const realPath = fs.realpathSync.native(path);
      const stats = fs.statSync(realPath);
      const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
      return { kind, realPath, sizeBytes: stats.size, modifiedMs: stats.mtimeMs, device: stats.dev };
    } catch {
      return undefined;
    }
  });
}
