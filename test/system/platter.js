import { basename, dirname, join, resolve } from 'node:path';
import { codedError } from '../../dist/disk/command.js';
import * as format from '../../dist/store/array/format.js';

const BLOCK_BYTES = 65536;
const HOLE = Buffer.alloc(BLOCK_BYTES);

/** A sparse file. It stays readable after it has been removed. */
class File {
  sizeBytes = 0;
  blocks = new Map();
  isCorrupt = false;

  /** Visits the part of each block that a range covers. */
  each(offset, length, visit) {
    for (let at = offset; at < offset + length;) {
      const from = at % BLOCK_BYTES;
      const to = Math.min(BLOCK_BYTES, from + offset + length - at);
      visit(Math.floor(at / BLOCK_BYTES), from, to, at - offset);
      at += to - from;
    }
  }

  copyTo(target, offset) {
    this.each(offset, target.length, (index, from, to, at) =>
      target.set((this.blocks.get(index) ?? HOLE).subarray(from, to), at),
    );
    return target;
  }

  zero(offset, length, frees) {
    this.each(offset, length, (index, from, to) => {
      if (frees && to - from === BLOCK_BYTES) this.blocks.delete(index);
      else this.blocks.get(index)?.fill(0, from, to);
    });
  }
}

/** A managed disk's file system, in memory, with the calls of disk/storage.ts. It outlasts the daemon. */
export class Platter {
  isDead = false;
  /** Another program has taken all the free space. */
  isFull = false;
  slowdown = 1;
  /** Set while it hangs. It resolves when that ends. */
  hang = undefined;
  /** By path. A folder is null. */
  entries = new Map();

  constructor(folder, totalBytes) {
    Object.assign(this, { folder, totalBytes });
    this.format();
  }

  /** As `rondo disk init` leaves a new disk. */
  format() {
    this.entries = new Map([[this.folder, null], ...format.FOLDERS.map((name) => [join(this.folder, name), null])]);
    this.take({ kind: 'write', path: format.MARKER, offset: 0, bytes: format.encodeMarker(format.newId()) });
  }

  async answering() {
    while (this.hang) await this.hang;
    if (this.isDead) throw codedError('EIO', `${this.folder} is dead`);
  }

  fileAt(path) {
    const file = this.entries.get(path);
    if (!file) throw codedError(file === null ? 'EISDIR' : 'ENOENT', path);
    return file;
  }

  list(folder) {
    if (!this.entries.has(folder)) throw codedError('ENOENT', folder);
    return this.under(folder)
      .filter((path) => dirname(path) === folder)
      .map((path) => basename(path));
  }

  /** The path and all that is in it. */
  under(top) {
    const prefix = `${top}/`;
    return [...this.entries.keys()].filter((path) => path === top || path.startsWith(prefix));
  }

  readPart({ path, offset, length }) {
    const file = this.fileAt(path);
    return file.copyTo(new Uint8Array(Math.max(0, Math.min(length, file.sizeBytes - offset))), offset);
  }

  readHeads({ paths, bytesMax: length }) {
    return paths.map((path) => (this.entries.get(path) ? this.readPart({ path, offset: 0, length }) : undefined));
  }

  sizes(paths) {
    const sizeOf = ({ sizeBytes, blocks }) => ({ sizeBytes, allocatedBytes: BLOCK_BYTES * blocks.size });
    return paths.map((path) => (this.entries.get(path) ? sizeOf(this.entries.get(path)) : undefined));
  }

  space() {
    let availableBytes = this.totalBytes;
    for (const file of this.entries.values()) availableBytes -= BLOCK_BYTES * (file?.blocks.size ?? 0);
    return { totalBytes: this.totalBytes, availableBytes: this.isFull ? 0 : availableBytes };
  }

  change({ guard, steps }) {
    const marker = this.readPart({ path: join(this.folder, guard.path), offset: 0, length: Infinity });
    if (Buffer.compare(marker, guard.bytes) !== 0) throw codedError('ESTALE', `${this.folder} has another marker`);
    for (const step of steps) this.take(step);
    const allocatedBytes = steps.reduce((sum, { kind, length }) => sum + (kind === 'allocate' ? length : 0), 0);
    return { space: this.space(), allocatedBytes };
  }

  take({ kind, offset, length, bytes, ...step }) {
    const { entries } = this;
    const path = resolve(this.folder, step.path);
    const need = (needed) => {
      if (!entries.has(needed)) throw codedError('ENOENT', needed);
    };
    if (['folder', 'allocate', 'write', 'resize'].includes(kind) && !entries.has(path)) {
      need(dirname(path));
      entries.set(path, kind === 'folder' ? null : new File());
    }
    if (kind === 'allocate' || kind === 'write') this.write(this.fileAt(path), offset, length ?? bytes.length, bytes);
    else if (kind === 'erase' || kind === 'punch') this.fileAt(path).zero(offset, length, kind === 'punch');
    else if (kind === 'remove') for (const each of this.under(path)) entries.delete(each);
    else if (kind === 'sync') need(path);
    else if (kind === 'resize') {
      const file = this.fileAt(path);
      file.zero(step.sizeBytes, BLOCK_BYTES * Math.ceil(file.sizeBytes / BLOCK_BYTES) - step.sizeBytes, true);
      file.sizeBytes = step.sizeBytes;
    } else if (kind === 'rename' && (entries.has(path) || !step.ifPresent)) {
      const to = join(this.folder, step.to);
      [path, dirname(to)].forEach(need);
      if (this.under(to).length > 1) throw codedError('ENOTEMPTY', to);
      for (const each of this.under(path)) {
        entries.set(to + each.slice(path.length), entries.get(each));
        entries.delete(each);
      }
    }
  }

  write(file, offset, length, bytes) {
    let { availableBytes } = this.space();
    file.each(offset, length, (index, from, to, at) => {
      if (!file.blocks.has(index)) {
        if ((availableBytes -= BLOCK_BYTES) < 0) throw codedError('ENOSPC', `${this.folder} is full`);
        file.blocks.set(index, Buffer.alloc(BLOCK_BYTES));
      }
      if (bytes) file.blocks.get(index).set(bytes.subarray(at, at + to - from), from);
      file.sizeBytes = Math.max(file.sizeBytes, index * BLOCK_BYTES + to);
    });
  }

  /** Flips a bit of a file that has blocks. */
  corrupt(file, random) {
    const indexes = [...file.blocks.keys()];
    const index = indexes[Math.floor(random() * indexes.length)];
    file.blocks.get(index)[Math.floor(random() * Math.min(BLOCK_BYTES, file.sizeBytes - index * BLOCK_BYTES))] ^= 1;
    file.isCorrupt = true;
  }

  /** The manifests of its published stripes of which no file is corrupt, or is `without`. */
  soundStripes(without) {
    const stripes = join(this.folder, format.STRIPES);
    return this.list(stripes).flatMap((name) => {
      const files = [format.DATA, format.CHECKSUMS, format.TIMELINE, format.MANIFEST].map((file) =>
        this.entries.get(join(stripes, name, file)),
      );
      if (files.some((file) => !file || file.isCorrupt || file === without)) return [];
      return JSON.parse(Buffer.from(files[3].copyTo(new Uint8Array(files[3].sizeBytes), 0)));
    });
  }
}
