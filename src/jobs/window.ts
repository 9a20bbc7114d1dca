import type { Clock } from '../base/clock.js';
import { UsageError } from '../base/errors.js';
import { PostponedError, type JobContext } from './job-queue.js';

const DAY_MINUTES = 24 * 60;
/** The wall clock may be set, or summer time may begin, so it is read again this often. */
const RECHECK_MS = { closed: 600_000, open: 1000 };

/** A part of each day, in minutes of local time. It may span midnight. */
export interface DailyWindow {
  readonly from: number;
  readonly to: number;
}

export function parseWindow(text: string): DailyWindow {
  const times = text.split(/[-–]/).map((time) => /^\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*$/.exec(time));
  const [from, to] = times.map((time) => (60 * Number(time?.[1]) + Number(time?.[2])) % DAY_MINUTES);
  if (times.length === 2 && from! >= 0 && to! >= 0 && from !== to) return { from: from!, to: to! };
  throw new UsageError(
    `expected two different times of day, such as 01:00-06:00, not ${JSON.stringify(text.slice(0, 40))}`,
  );
}

/** Zero while it is open. */
export function msUntilOpen({ from, to }: DailyWindow, now: Date): number {
  const minutes = 60 * now.getHours() + now.getMinutes() + now.getSeconds() / 60;
  const since = (minutes - from + DAY_MINUTES) % DAY_MINUTES;
  return since < (to - from + DAY_MINUTES) % DAY_MINUTES ? 0 : 60_000 * (DAY_MINUTES - since);
}

/** Runs a job only while the window is open. One that is under way when it closes is aborted, and goes on next time. */
export async function inWindow<T>(
  clock: Clock,
  text: string,
  context: JobContext,
  run: (context: JobContext) => Promise<T>,
): Promise<T> {
  const window = parseWindow(text);
  const closing = new AbortController();
  const check = () => {
    const waitMs = msUntilOpen(window, new Date());
    if (waitMs > 0) closing.abort(new PostponedError(`it waits for ${text}`, Math.min(waitMs, RECHECK_MS.closed)));
    else timer = clock.after(RECHECK_MS.open, check);
  };
  let timer = clock.after(0, () => undefined);
  check();
  try {
    closing.signal.throwIfAborted();
    return await run({ ...context, signal: AbortSignal.any([context.signal, closing.signal]) });
  } finally {
    timer.cancel();
  }
}
