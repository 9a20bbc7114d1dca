import type { Clock, Timer } from '../base/clock.js';
import { formatTime } from '../base/units.js';

/** Settles as `work` does, or rejects after `limitMs`. The work itself goes on. */
export async function within<T>(clock: Clock, limitMs: number, work: Promise<T>): Promise<T> {
  let timer: Timer | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = clock.after(limitMs, () => reject(new Error(`no answer in ${formatTime(limitMs)}`)));
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    timer?.cancel();
  }
}
