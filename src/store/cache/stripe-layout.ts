import type { Runs } from '../../base/runs.js';
import { CHECKSUM_BLOCK_BYTES, CHECKSUM_BYTES, checksumBytesFor, crc32 } from '../../disk/checksums.js';
import { stripeMap } from '../../scheduler/striping.js';
import type { Identity } from './cache-format.js';

/**
 * Where one stripe has each segment: its blocks in `data`, and its entry in `checksums`. An entry is the checksums of
 * those blocks and then a check of its own, so one write records both, and a torn or rotten entry reads as absent.
 */
export class StripeLayout {
  constructor(
    readonly identity: Identity,
    readonly index: number,
  ) {}

  get segmentCount(): number {
    const { sizeBytes, segmentBytes } = this.identity.object;
    return Math.ceil(sizeBytes / segmentBytes);
  }

  get dataBytes(): number {
    return this.offsetOf(this.segmentCount);
  }

  get entryBytes(): number {
    const { object, disks } = this.identity;
    return checksumBytesFor(object.segmentBytes / disks.length) + CHECKSUM_BYTES;
  }

  /** In `data`. */
  offsetOf(segment: number): number {
    const { sizeBytes, segmentBytes } = this.identity.object;
    return this.map.toStripe(Math.min(sizeBytes, segment * segmentBytes));
  }

  segmentAt(offset: number): number {
    return Math.floor(this.map.toTitle(offset) / this.identity.object.segmentBytes);
  }

  bytesOf(segments: Runs, from = 0, to = Infinity): number {
    return segments.list(from, to).reduce((sum, [first, end]) => sum + this.offsetOf(end) - this.offsetOf(first), 0);
  }

  /** The bytes of `data` from `from` to `to`, out of the segments that start with `first`. */
  gather(first: number, segments: readonly Uint8Array[], from: number, to: number): Uint8Array {
    const { segmentBytes } = this.identity.object;
    const { map } = this;
    const bytes = new Uint8Array(to - from);
    for (let at = from; at < to; at += CHECKSUM_BLOCK_BYTES) {
      const offset = map.toTitle(at);
      const start = offset % segmentBytes;
      const segment = segments[Math.floor(offset / segmentBytes) - first]!;
      bytes.set(segment.subarray(start, start + CHECKSUM_BLOCK_BYTES), at - from);
    }
    return bytes;
  }

  /** `checksums` are those of the blocks of these segments. */
  encodeEntries(from: number, to: number, checksums: Uint8Array): Uint8Array {
    const { entryBytes } = this;
    const entries = new Uint8Array(entryBytes * (to - from));
    const view = new DataView(entries.buffer);
    const placeOf = (segment: number) => this.checksumPlaceOf(segment) - this.checksumPlaceOf(from);
    for (let segment = from, at = 0; segment < to; segment++, at += entryBytes) {
      const checkAt = at + entryBytes - CHECKSUM_BYTES;
      entries.set(checksums.subarray(placeOf(segment), placeOf(segment + 1)), at);
      view.setUint32(checkAt, this.checkOf(segment, entries.subarray(at, checkAt)), true);
    }
    return entries;
  }

  /** Calls `visit` with the checksums of each good entry. The entries start with that of `first`. */
  decodeEntries(first: number, entries: Uint8Array, visit: (segment: number, checksums: Uint8Array) => void): void {
    const { entryBytes, segmentCount } = this;
    const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
    for (
      let segment = first, at = 0;
      at + entryBytes <= entries.length && segment < segmentCount;
      segment++, at += entryBytes
    ) {
      const checkAt = at + entryBytes - CHECKSUM_BYTES;
      const check = view.getUint32(checkAt, true);
      if (check === 0) continue;
      const checksums = entries.subarray(at, checkAt);
      if (check === this.checkOf(segment, checksums)) visit(segment, checksums);
    }
  }

  /** Among the checksums of all of `data`. */
  checksumPlaceOf(segment: number): number {
    return checksumBytesFor(this.offsetOf(segment));
  }

  private get map() {
    return stripeMap(this.index, this.identity.disks.length);
  }

  /** It depends on the entry's place, and is never zero. */
  private checkOf(segment: number, checksums: Uint8Array): number {
    return (crc32(checksums, segment >>> 0) | 1) >>> 0;
  }
}
