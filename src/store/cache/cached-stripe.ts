import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { Runs } from '../../base/runs.js';
import { CHECKSUM_BLOCK_BYTES, checksumBytesFor, crc32 } from '../../disk/checksums.js';
import type { Step } from '../../disk/storage.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { CACHE, CHECKSUMS, DATA, MANIFEST } from '../array/format.js';
import type { OpenStripe } from '../array/stripe-files.js';
import type { CacheDisk } from './cache-disk.js';
import { folderName, REPLACEMENT } from './cache-format.js';
import { type EntrySource, StripeChecksums } from './stripe-checksums.js';
import type { StripeLayout } from './stripe-layout.js';

const FILE_SYSTEM_BLOCK_BYTES = 4096;
/** A file system frees a thousand extents within one turn. */
const PUNCH_BYTES_PER_TURN = 2 ** 30;

/**
 * One stripe's folder under cache/. A segment's data is durable before its entry is written, and its entry is durably
 * erased before its data is freed. The caller makes one change at a time.
 */
export class CachedStripe {
  /** The segments that count in the disk's `usedBytes`: those that are there, and those being written or freed. */
  readonly held = new Runs();
  isMade = false;
  private checksums: StripeChecksums | undefined;

  constructor(
    readonly disk: CacheDisk,
    readonly layout: StripeLayout,
  ) {}

  get name(): string {
    return folderName(this.layout.identity, this.layout.index);
  }

  get dataPath(): string {
    return this.pathOf(DATA);
  }

  get entries(): EntrySource {
    return { volume: this.disk.volume, path: this.pathOf(CHECKSUMS), layout: this.layout };
  }

  pathOf(file: string): string {
    return `${CACHE}/${this.name}/${file}`;
  }

  hold(from: number, to: number): void {
    const { disk, layout, held } = this;
    disk.usedBytes += layout.offsetOf(to) - layout.offsetOf(from) - layout.bytesOf(held, from, to);
    held.add(from, to);
  }

  /** Its folder was found with these segments. */
  adopt(segments: Runs): void {
    for (const run of segments.list()) this.hold(...run);
    this.isMade = true;
  }

  /** Makes the folder with no segment in it. */
  async make(manifest: Uint8Array): Promise<void> {
    await this.change([
      ...this.openingSteps(),
      { kind: 'resize', path: this.pathOf(CHECKSUMS), sizeBytes: 0 },
      ...this.closingSteps(manifest),
    ]);
    this.isMade = true;
  }

  /** With a manifest, it also makes the folder, in the same turns. */
  async write(first: number, segments: readonly Uint8Array[], manifest: Uint8Array | undefined): Promise<void> {
    const { disk, layout, dataPath: path } = this;
    const end = first + segments.length;
    const [from, to] = [layout.offsetOf(first), layout.offsetOf(end)];
    const checksums = Buffer.alloc(checksumBytesFor(to - from));
    let steps = manifest ? this.openingSteps() : [];
    // One extent, though other files are written between its turns.
    if (to - from > disk.volume.access.turnBytes)
      steps.push({ kind: 'allocate', path, offset: from, length: to - from });
    for (let offset = from; offset < to;) {
      const bytes = layout.gather(first, segments, offset, Math.min(to, offset + disk.volume.access.turnBytes));
      for (let at = 0; at < bytes.length; at += CHECKSUM_BLOCK_BYTES) {
        checksums.writeUInt32LE(
          crc32(bytes.subarray(at, at + CHECKSUM_BLOCK_BYTES)),
          checksumBytesFor(offset - from + at),
        );
      }
      steps.push({ kind: 'write', path, offset, bytes });
      offset += bytes.length;
      if (offset === to) break;
      await this.change(steps);
      steps = [];
    }
    const bytes = layout.encodeEntries(first, end, checksums);
    steps.push({ kind: 'write', path: this.pathOf(CHECKSUMS), offset: first * layout.entryBytes, bytes });
    await this.change([...steps, ...(manifest ? this.closingSteps(manifest) : [])]);
    this.isMade = true;
    this.checksums?.note(layout.checksumPlaceOf(first), checksums);
  }

  /** Frees segments, and says whether it could. If not, only `cut` will. */
  async punch(from: number, to: number): Promise<boolean> {
    const { layout, dataPath: path } = this;
    try {
      await this.erase(from, to, (first, end) => {
        const offset = layout.offsetOf(first);
        // A hole that ended at the end of the file would leave its last block.
        const length = CHECKSUM_BLOCK_BYTES * Math.ceil((layout.offsetOf(end) - offset) / CHECKSUM_BLOCK_BYTES);
        return length > 0 ? [{ kind: 'punch', path, offset, length }] : [];
      });
    } catch (error) {
      if (codeOf(error) === 'ENOTSUP') return false;
      throw error;
    }
    this.release(from, to);
    return true;
  }

  /** Frees everything from a segment on, which any file system can do. */
  async cut(from: number): Promise<void> {
    const { layout, dataPath: path } = this;
    await this.change([
      { kind: 'resize', path: this.pathOf(CHECKSUMS), sizeBytes: from * layout.entryBytes },
      { kind: 'sync', path: this.pathOf(CHECKSUMS) },
      { kind: 'resize', path, sizeBytes: layout.offsetOf(from) },
      { kind: 'resize', path, sizeBytes: layout.dataBytes },
      { kind: 'remove', path: this.pathOf(REPLACEMENT) },
    ]);
    this.release(from, Infinity);
  }

  async allocatedBytes(): Promise<number> {
    const { volume } = this.disk;
    const [size] = await volume.store('background', 'sizes', [join(volume.folder, this.dataPath)]);
    return size?.allocatedBytes ?? 0;
  }

  /** After a crash, the file is either the old or the new. */
  async replace(file: string, content: Uint8Array): Promise<void> {
    const path = this.pathOf(REPLACEMENT);
    const { turnBytes } = this.disk.volume.access;
    for (let offset = 0; offset < content.length; offset += turnBytes) {
      const bytes = new Uint8Array(content.subarray(offset, offset + turnBytes));
      const steps: Step[] = [{ kind: 'write', path, offset, bytes }];
      if (offset === 0) steps.unshift({ kind: 'remove', path });
      if (offset + bytes.length === content.length)
        steps.push({ kind: 'rename', path, to: this.pathOf(file) }, { kind: 'sync', path: this.pathOf('') });
      await this.change(steps);
    }
  }

  async open(urgency: Urgency): Promise<OpenStripe> {
    const { held, layout } = this;
    const { volume } = this.disk;
    const checksums = await (this.checksums ??= new StripeChecksums()).load(this.entries, urgency, [
      held.nextFrom(0),
      held.end,
    ]);
    return { volume, file: await volume.open(urgency, this.dataPath, checksums, layout.dataBytes) };
  }

  /** Whether it succeeded. What cannot be deleted goes on counting. */
  async delete(): Promise<boolean> {
    if (!(await this.disk.deleteFolder(this.name))) return false;
    this.isMade = false;
    this.release(0, Infinity);
    return true;
  }

  private release(from: number, to: number): void {
    this.disk.usedBytes -= this.layout.bytesOf(this.held, from, to);
    this.held.remove(from, to);
  }

  private async erase(from: number, to: number, then: (first: number, end: number) => Step[]): Promise<void> {
    const { entryBytes } = this.layout;
    const { object, disks } = this.layout.identity;
    const count = Math.ceil((PUNCH_BYTES_PER_TURN * disks.length) / object.segmentBytes);
    for (let first = from; first < to; first += count) {
      const end = Math.min(to, first + count);
      const range = { offset: first * entryBytes, length: (end - first) * entryBytes };
      await this.change([{ kind: 'erase', path: this.pathOf(CHECKSUMS), ...range }, ...then(first, end)]);
    }
  }

  private openingSteps(): Step[] {
    return [
      { kind: 'folder', path: this.pathOf('') },
      { kind: 'resize', path: this.dataPath, sizeBytes: this.layout.dataBytes },
    ];
  }

  /** The manifest comes last, and a folder without one is deleted by the next scan. */
  private closingSteps(manifest: Uint8Array): Step[] {
    return [
      { kind: 'write', path: this.pathOf(MANIFEST), offset: 0, bytes: manifest },
      { kind: 'sync', path: this.pathOf('') },
      { kind: 'sync', path: CACHE },
    ];
  }

  private change(steps: readonly Step[]): Promise<void> {
    return this.disk.change(this.name, steps);
  }
}

/** Whether its data takes more space than its segments explain, by more than a share of them. */
export function hasExcess({ layout, held }: CachedStripe, allocatedBytes: number, share: number): boolean {
  const heldBytes = FILE_SYSTEM_BLOCK_BYTES * Math.ceil(layout.bytesOf(held) / FILE_SYSTEM_BLOCK_BYTES);
  return held.size < layout.segmentCount && allocatedBytes > heldBytes * (1 + share);
}
