import type { DiskFile } from '../disk/disk.js';
import type { DiskAccess, Urgency } from '../scheduler/disk-access.js';
import { STRIPE_UNIT_BYTES, stripeMap, type StripeMap } from '../scheduler/striping.js';

/** Part of a title, which starts on a block. */
export interface Window {
  readonly from: number;
  readonly bytes: Uint8Array;
}

/** Puts the blocks that were read at a stripe's `offset` in their places. */
export function scatter(bytes: Uint8Array, offset: number, map: StripeMap, window: Window): void {
  for (let at = 0; at < bytes.length; at += STRIPE_UNIT_BYTES) {
    window.bytes.set(bytes.subarray(at, at + STRIPE_UNIT_BYTES), map.toTitle(offset + at) - window.from);
  }
}

/** Fills a window from one copy, with an errand at each of its disks. Both lists are by stripe. */
export async function fillWindow(
  window: Window,
  disks: readonly Pick<DiskAccess, 'readBytes'>[],
  files: readonly DiskFile[],
  urgency: Urgency,
): Promise<void> {
  for (const [stripe, disk] of disks.entries()) {
    const [map, file] = [stripeMap(stripe, disks.length), files[stripe]!];
    const [first, last] = [map.toStripe(window.from), map.toStripe(window.from + window.bytes.length)];
    if (last === first) continue;
    const bytes = await disk.readBytes(urgency, file, first, last - first);
    if (bytes.length < last - first) throw new Error(`${file.realPath} is too short`);
    scatter(bytes, first, map, window);
  }
}
