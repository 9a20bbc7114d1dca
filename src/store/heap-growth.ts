import { setFlagsFromString } from 'node:v8';

/** A smaller catalog is under 10 MB of heap, and V8's own policy collects less often. */
const LARGE_CATALOG_FILES = 20_000;

let limited = false;

/**
 * V8 lets the heap grow to as much as four times what survived its last full collection. A large catalog survives them
 * all, so 40 MB of it would cost 160 MB. The setting holds for the whole process.
 */
export function limitHeapGrowthFor(files: number): void {
  if (limited || files < LARGE_CATALOG_FILES) return;
  limited = true;
  setFlagsFromString('--heap-growing-percent=25');
}
