import { Pacer } from './pacer.js';
import { READ_BYTES_MAX, type ByteSource, type SurveyOptions } from './survey.js';

/** A read of this size costs little more than its seek. */
export const SMALL_READ_BYTES = 64 << 10;

/** Enough for an index of about 30 MiB. */
export const QUICK_READS_MAX = 32;

/** A full survey may pass over the file this many times: a damaged index, a scan, and ffprobe. */
const FULL_PASSES_MAX = 3;

/** Up to here, reading all of a file takes less disk time than sampling it. */
const SMALL_FILE_BYTES = 2 * READ_BYTES_MAX + SMALL_READ_BYTES;

/** The content cannot be followed. The message is in words that follow the file's name. */
export class DamageError extends Error {}

/** The survey has read as much as its effort allows. */
export class BudgetError extends Error {}

/** Carries an error of the source, as its `cause`, past the handlers of bad content. */
export class SourceError extends Error {}

interface Window {
  readonly offset: number;
  readonly bytes: Buffer;
}

/** One file under survey: its bytes, within a budget of reads, and the first damage found in it. */
export class MediaFile {
  readonly sizeBytes: number;
  readonly pacer = new Pacer();
  /** Where the container begins, after any ID3v2 tags. */
  startByte = 0;
  damage: string | undefined;
  reads = 0;
  private readBytes = 0;
  /** The first read, which holds the headers, and the latest two. */
  private readonly windows: Window[] = [];

  constructor(
    private readonly source: ByteSource,
    readonly effort: SurveyOptions['effort'],
  ) {
    this.sizeBytes = source.sizeBytes;
  }

  /** There is time to read from one end to the other. */
  get mayScan(): boolean {
    return this.effort === 'full' || this.sizeBytes - this.startByte <= SMALL_FILE_BYTES;
  }

  noteDamage(damage: string): void {
    this.damage ??= damage;
  }

  noteTruncation(): void {
    this.noteDamage('is cut short');
  }

  /** Notes a DamageError, so that the survey can go on another way. Any other error is thrown again. */
  forgive(error: unknown): void {
    if (!(error instanceof DamageError)) throw error;
    this.noteDamage(error.message);
  }

  /** The bytes asked for, or fewer at the end of the file. A read that goes to the disk goes on to `aheadEnd`. */
  async read(offset: number, length: number, aheadEnd = offset + SMALL_READ_BYTES): Promise<Buffer> {
    const end = Math.min(offset + length, this.sizeBytes);
    if (offset >= end) return Buffer.alloc(0);
    let part = await this.readOn(offset, Math.max(end, aheadEnd));
    if (part.length >= end - offset) return part.subarray(0, end - offset);

    const whole = Buffer.allocUnsafe(end - offset);
    for (let filled = part.copy(whole); filled < whole.length; filled += part.copy(whole, filled)) {
      part = await this.readOn(offset + filled, Math.max(end, aheadEnd));
    }
    return whole;
  }

  /** Whatever one read at most gives from `offset` on, which must lie in the file. */
  async readOn(offset: number, aheadEnd: number): Promise<Buffer> {
    await this.pacer.rest();
    const held = this.windows.findLast((each) => offset >= each.offset && offset < each.offset + each.bytes.length);
    if (held) return held.bytes.subarray(offset - held.offset);

    const length = Math.min(aheadEnd - offset, this.sizeBytes - offset, READ_BYTES_MAX);
    this.charge(length);
    let data: Uint8Array;
    try {
      data = await this.source.read(offset, length);
    } catch (cause) {
      throw new SourceError('the source failed', { cause });
    }
    if (data.length < length) throw new DamageError('shrank while it was being read');
    const bytes = Buffer.from(data.buffer, data.byteOffset, length);
    if (this.windows.push({ offset, bytes }) > 3) this.windows.splice(1, 1);
    return bytes;
  }

  private charge(length: number): void {
    this.reads++;
    this.readBytes += Math.max(length, SMALL_READ_BYTES);
    const bytesMax = FULL_PASSES_MAX * this.sizeBytes + QUICK_READS_MAX * READ_BYTES_MAX;
    if (this.effort === 'quick' ? this.reads > QUICK_READS_MAX : this.readBytes > bytesMax) throw new BudgetError();
  }
}
