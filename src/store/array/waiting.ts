import type { Clock } from '../../base/clock.js';

/** Rejects with the signal's reason as soon as it aborts. The work itself goes on, unheard. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason as Error);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

export async function answerWithin<T>(clock: Clock, limitMs: number, folder: string, work: Promise<T>): Promise<T> {
  const deadline = new AbortController();
  const timer = clock.after(limitMs, () => deadline.abort(new Error(silence(folder, limitMs))));
  try {
    return await unlessAborted(work, deadline.signal);
  } finally {
    timer.cancel();
  }
}

export function silence(folder: string, waitedMs: number): string {
  return `${folder} gave no answer in ${waitedMs / 1000} s; check the drive and its cable`;
}

/** Like Promise.all, but nothing is still running when it rejects. */
export async function allEnded<T>(works: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(works);
  return Promise.all(works);
}

export function* batchesOf<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}
