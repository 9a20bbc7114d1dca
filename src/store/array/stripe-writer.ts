import { CHECKSUM_BLOCK_BYTES, checksumBytesFor, crc32 } from '../../disk/checksums.js';
import type { Step } from '../../disk/storage.js';
import { meansNoSpace, NoSpaceError } from './errors.js';
import { CHECKSUMS, DATA, INCOMING, type Manifest, MANIFEST, seal, sha256, STRIPES, TIMELINE } from './format.js';
import type { Claim } from './member.js';
import type { OpenStripe } from './stripe-files.js';
import type { Volume } from './volume.js';
import { unlessAborted } from './waiting.js';

/** A few extents, which a file system finds within one turn. */
const ALLOCATION_BYTES_PER_TURN = 2 ** 30;

export function publishSteps(name: string): Step[] {
  return [
    { kind: 'rename', path: `${INCOMING}/${name}`, to: `${STRIPES}/${name}` },
    { kind: 'sync', path: STRIPES },
    { kind: 'sync', path: INCOMING },
  ];
}

export interface StripeTarget {
  readonly volume: Volume;
  readonly name: string;
  readonly claim: Claim;
  /** For each of its two buffers: one fills while the other is written. */
  readonly bufferBytesMax: number;
  readonly signal: AbortSignal;
  readonly onError: (error: unknown) => void;
}

/** Builds one stripe's folder under incoming/. */
export class StripeWriter {
  private readonly folder: string;
  private readonly checksums: Buffer;
  private buffer: Uint8Array | undefined;
  private filledBytes = 0;
  private sentBytes = 0;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(private readonly target: StripeTarget) {
    this.folder = `${INCOMING}/${target.name}`;
    this.checksums = Buffer.alloc(checksumBytesFor(target.claim.bytes));
  }

  async begin(): Promise<void> {
    const { claim } = this.target;
    let offset = 0;
    do {
      const length = Math.min(ALLOCATION_BYTES_PER_TURN, claim.bytes - offset);
      const allocatedBytes = await this.change([
        { kind: 'folder', path: this.folder },
        { kind: 'allocate', path: `${this.folder}/${DATA}`, offset, length },
      ]);
      claim.unallocatedBytes -= allocatedBytes;
      offset += length;
    } while (offset < claim.bytes);
  }

  /** The bytes lie within one block. Waits only while both buffers are full. */
  async append(bytes: Uint8Array): Promise<void> {
    const { volume, claim, bufferBytesMax } = this.target;
    const turnBytes = Math.min(volume.access.turnBytes, bufferBytesMax);
    const buffer = (this.buffer ??= new Uint8Array(Math.min(turnBytes, claim.bytes - this.sentBytes)));
    buffer.set(bytes, this.filledBytes);
    this.filledBytes += bytes.length;
    if (this.filledBytes < buffer.length) return;

    const offset = this.sentBytes;
    for (let at = 0; at < buffer.length; at += CHECKSUM_BLOCK_BYTES) {
      this.checksums.writeUInt32LE(
        crc32(buffer.subarray(at, at + CHECKSUM_BLOCK_BYTES)),
        checksumBytesFor(offset + at),
      );
    }
    this.buffer = undefined;
    this.filledBytes = 0;
    this.sentBytes += buffer.length;
    await this.flushed();
    this.writing = this.change([{ kind: 'write', path: `${this.folder}/${DATA}`, offset, bytes: buffer }]).then(() => {
      claim.unallocatedBytes = Math.min(claim.unallocatedBytes, claim.bytes - offset - buffer.length);
    });
    // The next wait hears of a failure.
    this.writing.catch(() => undefined);
  }

  flushed(): Promise<unknown> {
    return unlessAborted(this.writing, this.target.signal);
  }

  /** Resolves when no write is under way, whatever became of it. */
  async idle(): Promise<void> {
    await this.writing.catch(() => undefined);
  }

  async open(): Promise<OpenStripe> {
    const { volume } = this.target;
    return { volume, file: await volume.open('background', `${this.folder}/${DATA}`, this.checksums) };
  }

  /** Adds the side files, the manifest last, and makes the folder durable. */
  async finish(facts: Omit<Manifest, 'checksums' | 'timeline'>, timeline: Uint8Array | undefined): Promise<Manifest> {
    const describe = (bytes: Uint8Array) => ({ sizeBytes: bytes.length, sha256: sha256(bytes) });
    const manifest = {
      ...facts,
      checksums: describe(this.checksums),
      ...(timeline && { timeline: describe(timeline) }),
    };
    await this.put(CHECKSUMS, this.checksums);
    if (timeline) await this.put(TIMELINE, timeline);
    await this.put(MANIFEST, seal(manifest));
    await this.change([
      { kind: 'sync', path: this.folder },
      { kind: 'sync', path: INCOMING },
    ]);
    return manifest;
  }

  async publish(): Promise<void> {
    await this.change(publishSteps(this.target.name));
  }

  private async put(file: string, content: Uint8Array): Promise<void> {
    let offset = 0;
    do {
      const bytes = new Uint8Array(content.subarray(offset, offset + this.target.volume.access.turnBytes));
      await this.change([{ kind: 'write', path: `${this.folder}/${file}`, offset, bytes }]);
      offset += bytes.length;
    } while (offset < content.length);
  }

  private async change(steps: readonly Step[]): Promise<number> {
    const { volume, signal, onError } = this.target;
    signal.throwIfAborted();
    try {
      return (await volume.change('background', steps)).allocatedBytes;
    } catch (error) {
      onError(error);
      if (meansNoSpace(error)) throw new NoSpaceError(`${volume.folder} has no room: ${(error as Error).message}`);
      throw error;
    }
  }
}
