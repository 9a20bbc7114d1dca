import { SingleBar } from 'cli-progress';
import { printable } from '../base/text.js';

/** Says how far some work has come, from 0 to 1, and what it is doing now. */
export type OnProgress = (share: number, doing?: string) => void;

/** Shows a bar on standard error while `work` runs, if that is a terminal. */
export async function withProgress<T>(label: string, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return work(() => undefined);
  // With line wrapping left on, an interrupted command leaves the terminal as it found it.
  const bar = new SingleBar({
    format: '[{bar}] {percentage}% {doing}',
    barsize: 24,
    clearOnComplete: true,
    linewrap: true,
  });
  const fit = (text: string) => printable(text).slice(0, Math.max(10, (process.stderr.columns || 80) - 34));
  bar.start(1000, 0, { doing: fit(label) });
  try {
    return await work((share, doing = label) => bar.update(Math.floor(1000 * share), { doing: fit(doing) }));
  } finally {
    bar.stop();
  }
}
