import { CHECKSUM_BLOCK_BYTES, checksumBytesFor, ChecksumError, firstBadOffset } from '../../dist/disk/checksums.js';
import { faultInRange, faultInSlots, forEachPage } from '../../dist/disk/command.js';

const never = new Promise(() => {});

/** One daemon's Disk over a platter. It takes no time, and checks reads as RealDisk does. */
export class Mount {
  alignBytes = 4096;
  openFiles = new Set();
  /** Its daemon has ended, so nothing more is done or answered. */
  isCut = false;

  constructor(platter, memory, fail) {
    Object.assign(this, { platter, memory, fail });
  }

  async open(path, { checksums, sparseBytes } = {}) {
    await this.turn();
    const source = this.platter.fileAt(path);
    const sizeBytes = sparseBytes ?? source.sizeBytes;
    const file = { realPath: path, sizeBytes, modifiedMs: 0, direct: true, checked: true, source, checksums };
    this.openFiles.add(file);
    return file;
  }

  async close(file) {
    if (!this.openFiles.delete(file)) this.fail(`${file.realPath} was closed twice`);
  }

  read(command, done) {
    const { file, offset, length } = command;
    const checksums = Uint8Array.from(
      file.checksums.subarray(checksumBytesFor(offset), checksumBytesFor(offset + length)),
    );
    const fill = () => {
      const misuse = faultInRange(command, CHECKSUM_BLOCK_BYTES) ?? faultInSlots(command, this.memory.pageBytes);
      if (misuse || !this.openFiles.has(file)) this.fail(misuse?.message ?? `${file.realPath} was read once closed`);
      const pieces = [];
      forEachPage(command, this.memory.pageBytes, (slot, from, to, at) =>
        pieces.push(file.source.copyTo(this.memory.view(slot, from, to), at)),
      );
      const badOffset = firstBadOffset(pieces, checksums);
      done(badOffset === undefined ? undefined : new ChecksumError(file.realPath, offset + badOffset));
    };
    this.turn().then(fill, done);
  }

  list(folder) {
    return this.store('list', folder);
  }

  async store(name, argument) {
    await this.turn();
    return name === 'lock' ? undefined : this.platter[name](argument);
  }

  async turn() {
    await this.platter.answering().finally(() => this.isCut && never);
  }
}
