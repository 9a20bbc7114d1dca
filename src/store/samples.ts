import type { Predecessor } from './backlog.js';
import type { Device } from './device.js';
import type { Lifetime } from './lifetime.js';
import { FileEntry, type Library } from './tree.js';

/** Several of the longest reads that a stream makes. */
const LARGE_BYTES = 64 << 20;
const WAIT_MS_MAX = 1000;
const RETRY_MS = 100;

/** Paths of large files from all over a device, or of the largest that a short wait for its scan turns up. */
export async function sampleFiles(
  libraries: readonly Library[],
  device: Device,
  count: number,
  scans: Predecessor,
  lifetime: Lifetime,
): Promise<string[]> {
  const deadlineMs = lifetime.now() + WAIT_MS_MAX;
  for (;;) {
    const files: FileEntry[] = [];
    for (const { root } of libraries) {
      root.walk((node) => {
        if (node instanceof FileEntry && node.presence === 'seen' && node.device === device) files.push(node);
      });
    }
    const large = files.filter((file) => file.sizeBytes >= LARGE_BYTES);
    if (large.length >= count) {
      return Array.from({ length: count }, (_, i) => large[Math.floor(((i + 0.5) * large.length) / count)]!.filePath);
    }
    if (!scans.busyOn(device) || lifetime.now() >= deadlineMs || lifetime.ended) {
      const largest = files.filter((file) => file.sizeBytes > 0).sort((a, b) => b.sizeBytes - a.sizeBytes);
      return largest.slice(0, count).map((file) => file.filePath);
    }
    await lifetime.sleep(RETRY_MS);
  }
}
