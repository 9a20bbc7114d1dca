import type { Workload } from '../workload.js';

/**
 * Changes popularity as Balafoutis et al. do (section 4.2): after each so many requests, the most popular title swaps
 * with the least, the second with the last but one, and so on. Titles must be listed in order of popularity. Those that
 * are played swap among themselves, as do the others, and a viewer takes the same share of the other title.
 */
export function reversing(workload: Workload, everyRequests: number): Workload {
  const { titles } = workload;
  const opposites = new Uint32Array(titles.length);
  for (const isPlayed of [true, false]) {
    const kind = [...titles.keys()].filter((index) => titles[index]!.bytesPerSecond > 0 === isPlayed);
    kind.forEach((index, rank) => (opposites[index] = kind[kind.length - 1 - rank]!));
  }
  return {
    titles,
    forEach(take) {
      let request = 0;
      workload.forEach((atMs, index, from, to, durationMs, isFirst) => {
        if (Math.floor(request++ / everyRequests) % 2 === 0) return take(atMs, index, from, to, durationMs, isFirst);
        const opposite = opposites[index]!;
        const [was, is] = [titles[index]!, titles[opposite]!];
        const scale = is.sizeBytes / was.sizeBytes;
        const stretch = is.bytesPerSecond > 0 ? (scale * was.bytesPerSecond) / is.bytesPerSecond : 1;
        const end = Math.min(is.sizeBytes, Math.ceil(to * scale));
        take(atMs, opposite, Math.floor(from * scale), end, durationMs * stretch, isFirst);
      });
    },
  };
}
