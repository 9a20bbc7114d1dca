import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checksumBytesFor } from '../../disk/checksums.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import type { Volume } from '../array/volume.js';
import type { StripeLayout } from './stripe-layout.js';

/** Checking this many entries holds up the event loop for a few milliseconds. */
const ENTRIES_AT_ONCE = 2048;

export interface EntrySource {
  readonly volume: Volume;
  readonly path: string;
  readonly layout: StripeLayout;
}

/** Visits the good entries of a run of segments. */
export async function readEntries(
  { volume, path, layout }: EntrySource,
  urgency: Urgency,
  [from, to]: readonly [number, number],
  visit: (segment: number, checksums: Uint8Array) => void,
): Promise<void> {
  const { entryBytes } = layout;
  for (let first = from; first < to;) {
    const count = Math.min(to - first, Math.ceil(volume.access.turnBytes / entryBytes));
    const part = { path: join(volume.folder, path), offset: first * entryBytes, length: count * entryBytes };
    const entries = await volume.store(urgency, 'readPart', part);
    for (let done = 0; done * entryBytes < entries.length; done += ENTRIES_AT_ONCE) {
      if (done > 0) await nextTurn();
      layout.decodeEntries(
        first + done,
        entries.subarray(done * entryBytes, (done + ENTRIES_AT_ONCE) * entryBytes),
        visit,
      );
    }
    if (entries.length < part.length) return;
    first += count;
  }
}

/** The checksums of a stripe's blocks. Its open files share them, and are all that keeps them in memory. */
export class StripeChecksums {
  private shared: WeakRef<Uint8Array> | undefined;
  private isLoaded = false;

  /** Those of segments that have just been written. */
  note(place: number, checksums: Uint8Array): void {
    this.shared?.deref()?.set(checksums, place);
  }

  /** Each caller reads for itself until one has finished, so that a viewer never waits behind background work. */
  async load(source: EntrySource, urgency: Urgency, segments: readonly [number, number]): Promise<Uint8Array> {
    const { layout } = source;
    const known = this.shared?.deref();
    if (known && this.isLoaded) return known;
    const all = known ?? new Uint8Array(checksumBytesFor(layout.dataBytes));
    this.shared = new WeakRef(all);
    this.isLoaded = false;
    await readEntries(source, urgency, segments, (segment, checksums) => {
      const own = all.subarray(layout.checksumPlaceOf(segment), layout.checksumPlaceOf(segment + 1));
      // A write that ended meanwhile knows better.
      if (own.every((byte) => byte === 0)) own.set(checksums.subarray(0, own.length));
    });
    this.isLoaded = true;
    return all;
  }
}
