// Plain JavaScript, so that the script that makes the fixture and child processes can use it as well.
export const PAGE_BYTES = 1 << 20;

/** A disk with no scheduler. `memory` has pages of PAGE_BYTES, and `freeSlots` is shared by all who use it. */
export class PlainAccess {
  turnBytes = 2 * 65536;
  openFiles = 0;
  urgencies = new Set();
  /** Stands between the array and each storage call, to watch it, fail it or hold it back. */
  intercept = (_name, _argument, proceed) => proceed();

  constructor(id, disk, memory, freeSlots) {
    Object.assign(this, { id, disk, memory, freeSlots });
  }

  async run(urgency, work) {
    const { disk } = this;
    this.urgencies.add(urgency);
    return work({
      list: (folder) => disk.list(folder),
      store: async (name, argument) =>
        this.intercept(name, argument, (changed = argument) => disk.store(name, changed)),
      open: async (path, options) => {
        const file = await disk.open(path, options);
        this.openFiles++;
        return file;
      },
      close: async (file) => this.close(file),
    });
  }

  /** Only for whole blocks. */
  async readBytes(urgency, file, offset, length) {
    this.urgencies.add(urgency);
    const slots = this.freeSlots.splice(0, Math.ceil((offset + length) / PAGE_BYTES) - Math.floor(offset / PAGE_BYTES));
    try {
      await new Promise((resolve, reject) =>
        this.disk.read({ file, offset, length, slots }, (error) => (error ? reject(error) : resolve())),
      );
      const pages = slots.map((slot, i) => this.memory.view(slot, i === 0 ? offset % PAGE_BYTES : 0, PAGE_BYTES));
      return Buffer.concat(pages, length);
    } finally {
      this.freeSlots.push(...slots);
    }
  }

  close(file) {
    this.openFiles--;
    void this.disk.close(file);
  }
}
