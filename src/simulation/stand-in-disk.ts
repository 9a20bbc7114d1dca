import type { Random } from '../base/random.js';
import type { Disk, DiskFile, ReadCommand } from '../disk/disk.js';

class StandInFile implements DiskFile {
  readonly realPath = 'a replayed title';
  readonly modifiedMs = 0;
  readonly direct = true;

  constructor(
    readonly sizeBytes: number,
    /** The real file and offset behind one of its own offsets. */
    readonly locate: (offset: number) => [DiskFile, number],
  ) {}

  positionOf(offset: number): number {
    const [file, realOffset] = this.locate(offset);
    return file.positionOf(realOffset);
  }
}

/**
 * Lets a disk's own files stand in for titles that exist only as traces. The files form a ring, and a title begins at
 * a random place in it. Each file must be longer than the longest command.
 */
export class StandInDisk implements Disk {
  readonly alignBytes: number;
  readonly open: Disk['open'];
  readonly close: Disk['close'];
  readonly list: Disk['list'];
  readonly inspect: Disk['inspect'];
  readonly stop: Disk['stop'];
  /** Where each file begins in the ring, and last the ring's length. Only whole pages count. */
  private readonly starts = [0];

  constructor(
    private readonly disk: Disk,
    private readonly files: readonly DiskFile[],
    private readonly pageBytes: number,
    private readonly random: Random,
  ) {
    this.alignBytes = disk.alignBytes;
    this.open = (path) => disk.open(path);
    this.close = (file) => disk.close(file);
    this.list = (folder) => disk.list(folder);
    this.inspect = (paths) => disk.inspect(paths);
    this.stop = () => disk.stop();
    for (const { sizeBytes } of files) this.starts.push(this.starts.at(-1)! + sizeBytes - (sizeBytes % pageBytes));
  }

  fileOf(sizeBytes: number): DiskFile {
    const ringBytes = this.starts.at(-1)!;
    const base = this.pageBytes * Math.floor((this.random() * ringBytes) / this.pageBytes);
    return new StandInFile(sizeBytes, (offset) => {
      const place = (base + offset) % ringBytes;
      const index = this.starts.findLastIndex((start) => start <= place);
      return [this.files[index]!, place - this.starts[index]!];
    });
  }

  read({ file, offset, length, slots }: ReadCommand, done: (error?: Error) => void): void {
    if (!(file instanceof StandInFile)) throw new TypeError(`${file.realPath} is not a replayed title`);
    const [real, realOffset] = file.locate(offset);
    const alignedLength = Math.ceil(length / this.alignBytes) * this.alignBytes;
    // One that would run off its file moves back by whole pages, so that it still fits its slots.
    const overhangPages = Math.max(0, Math.ceil((realOffset + alignedLength - real.sizeBytes) / this.pageBytes));
    this.disk.read(
      { file: real, offset: realOffset - overhangPages * this.pageBytes, length: alignedLength, slots },
      done,
    );
  }
}
