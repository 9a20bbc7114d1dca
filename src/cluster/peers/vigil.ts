/**
 * Tells a host that is frozen, or cut off, from one that is waiting for its disks or its origin. Neither sends
 * anything, but the second answers a probe at once. Bytes on other connections prove nothing: they may be from buffers.
 */
import type { Clock, Timer } from '../../base/clock.js';
import { UpstreamError } from '../../cache/origin/upstream.js';

/** Time is counted in ticks, so that a pause of this process is not taken for the other's. */
const TICK_MS = 250;
const QUIET_TICKS_MAX = 2;
const PROBE_TICKS_MAX = 6;

interface Wait {
  quietTicks: number;
  readonly giveUp: (error: UpstreamError) => void;
}

export class Vigil {
  private readonly waits = new Set<Wait>();
  /** Since the first probe that has not come back. */
  private probeTicks = 0;
  private isProbing = false;
  private isStopped = false;
  private timer: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    /** Resolves with false if nothing came back in time. It never rejects. */
    private readonly probe: () => Promise<boolean>,
  ) {}

  /** Until a probe comes back. */
  get isFrozen(): boolean {
    return this.probeTicks > PROBE_TICKS_MAX;
  }

  /** `awaited` is something that the host has to send, and `giveUp` makes it reject. */
  async over<T>(awaited: Promise<T>, giveUp: Wait['giveUp']): Promise<T> {
    const wait = { quietTicks: 0, giveUp };
    this.waits.add(wait);
    this.tickLater();
    try {
      return await awaited;
    } finally {
      this.waits.delete(wait);
    }
  }

  stop(): void {
    this.isStopped = true;
    this.timer?.cancel();
  }

  private tickLater(): void {
    if (!this.isStopped) this.timer ??= this.clock.after(TICK_MS, () => this.tick());
  }

  private tick(): void {
    this.timer = undefined;
    const overdue = [...this.waits].filter((wait) => ++wait.quietTicks >= QUIET_TICKS_MAX);
    if (overdue.length > 0 || this.probeTicks > 0) {
      this.probeTicks++;
      if (!this.isProbing) void this.sendProbe();
    }
    if (this.isFrozen) for (const { giveUp } of overdue) giveUp(new UpstreamError('it answers nothing', 'stalled'));
    if (this.waits.size > 0 || this.probeTicks > 0) this.tickLater();
  }

  private async sendProbe(): Promise<void> {
    this.isProbing = true;
    const isAlive = await this.probe();
    this.isProbing = false;
    if (!isAlive) return;
    this.probeTicks = 0;
    for (const wait of this.waits) wait.quietTicks = 0;
  }
}
