import type { Disk, DiskFile } from '../disk/disk.js';

/** Keeps a file open until its last read has ended. Another stream may be waiting for that read. */
export class FileUses {
  private readonly counts = new Map<DiskFile, number>();
  private readonly closing = new Set<DiskFile>();

  constructor(private readonly disk: Disk) {}

  begin(file: DiskFile): void {
    this.counts.set(file, (this.counts.get(file) ?? 0) + 1);
  }

  end(file: DiskFile): void {
    const count = this.counts.get(file)! - 1;
    if (count > 0) {
      this.counts.set(file, count);
      return;
    }
    this.counts.delete(file);
    if (this.closing.delete(file)) void this.disk.close(file);
  }

  async during<T>(file: DiskFile, work: () => Promise<T>): Promise<T> {
    this.begin(file);
    try {
      return await work();
    } finally {
      this.end(file);
    }
  }

  close(file: DiskFile): void {
    if (this.counts.has(file)) this.closing.add(file);
    else void this.disk.close(file);
  }
}
