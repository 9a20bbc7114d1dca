import { z } from 'zod';
import type { Clock, Timer } from '../base/clock.js';
import type { Job } from '../jobs/job-queue.js';
import type { StateFile } from './state-file.js';

/** The wall clock is looked at again this often: a host may sleep, and a timer cannot wait for a month. */
const WAIT_MS_MAX = 3_600_000;
const stored = z.object({ countedFromMs: z.number(), lastScrubAtMs: z.number().nullable() });

/** Starts a scrub when the last whole one, or else the first start, is long enough ago. */
export class ScrubSchedule {
  private times: z.infer<typeof stored> = { countedFromMs: Date.now(), lastScrubAtMs: null };
  private timer: Timer | undefined;
  private scrub: (() => Job) | undefined;
  private stopped = false;

  constructor(
    private everyMs: number,
    private readonly file: StateFile,
    private readonly clock: Clock,
  ) {}

  get lastScrubAt(): string | null {
    return this.times.lastScrubAtMs === null ? null : new Date(this.times.lastScrubAtMs).toISOString();
  }

  async start(scrub: () => Job): Promise<void> {
    const saved = stored.safeParse(await this.file.read()).data;
    if (saved) this.times = saved;
    else this.file.save(() => this.times, 0);
    this.scrub = scrub;
    this.check();
  }

  reschedule(everyMs: number): void {
    if (everyMs === this.everyMs) return;
    this.everyMs = everyMs;
    this.check();
  }

  scrubbed(): void {
    this.times = { countedFromMs: Date.now(), lastScrubAtMs: Date.now() };
    this.file.save(() => this.times, 0);
  }

  stop(): Promise<void> {
    this.stopped = true;
    this.timer?.cancel();
    return this.file.flush();
  }

  private check(): void {
    this.timer?.cancel();
    if (this.stopped || !this.scrub || this.everyMs === Infinity) return;
    const leftMs = this.times.countedFromMs + this.everyMs - Date.now();
    if (leftMs > 0) this.checkAfter(leftMs);
    else void this.scrub().ended.then(() => this.checkAfter(this.everyMs));
  }

  private checkAfter(delayMs: number): void {
    this.timer?.cancel();
    if (!this.stopped) this.timer = this.clock.after(Math.min(WAIT_MS_MAX, delayMs), () => this.check());
  }
}
