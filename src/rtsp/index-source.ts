import { CachedTitle } from '../cache/cached-title.js';
import type { DiskFile } from '../disk/disk.js';
import type { Cursor } from '../media/frames/programme.js';
import { QUICK_READS_MAX } from '../media/media-file.js';
import type { ByteSource } from '../media/survey.js';
import type { Viewing } from '../replication/viewing.js';
import { STRIPE_UNIT_BYTES } from '../scheduler/striping.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';
import { fillWindow } from '../store/stripe-window.js';

/**
 * A title's headers and index, for a client who waits. A busy disk has no spare time, so they are read in prompt errands,
 * as many as a viewer's survey may take. What is left after those, or after a failure, comes from `spare`, which can
 * reach the origin and the other copies, and reports faults.
 */
export class IndexSource implements ByteSource {
  readonly sizeBytes: number;
  private readonly title: ServedTitle;
  private readonly copy: ReadableCopy;
  private files: DiskFile[] | undefined;
  private promptReadsLeft: number;

  constructor(
    { title, seating }: Pick<Viewing, 'title' | 'seating'>,
    private readonly spare: Cursor,
  ) {
    this.title = title;
    this.sizeBytes = title.sizeBytes;
    this.copy = seating.copy;
    this.promptReadsLeft = this.isOnDisks() ? QUICK_READS_MAX : 0;
  }

  /** One at a time. */
  async read(offset: number, length: number): Promise<Uint8Array> {
    if (this.promptReadsLeft-- > 0) {
      const bytes = await this.readPromptly(offset, length).catch(() => undefined);
      if (bytes && this.isOnDisks()) return bytes;
      this.promptReadsLeft = 0;
    }
    return this.spare.read(offset, length);
  }

  close(): void {
    this.files?.forEach((file, stripe) => this.copy.disks[stripe]!.close(file));
  }

  private async readPromptly(offset: number, length: number): Promise<Uint8Array> {
    const from = offset - (offset % STRIPE_UNIT_BYTES);
    const bytes = new Uint8Array(Math.min(offset + length, this.sizeBytes) - from);
    this.files ??= await this.copy.open();
    await fillWindow({ from, bytes }, this.copy.disks, this.files, 'prompt');
    return bytes.subarray(offset - from);
  }

  /** The cache's file may have holes, and may gain them during a read. */
  private isOnDisks(): boolean {
    const { title, copy } = this;
    return copy.disks.length > 0 && (!(title instanceof CachedTitle) || title.entry.isWhole);
  }
}
