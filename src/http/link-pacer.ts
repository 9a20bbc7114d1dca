/** The play time that a viewer may take at once, as for a start and a jump. It comes back at the pace of play. */
const BURST_PLAY_MS = 10_000;
const SLACK_MS = 20;
/** What viewers send has left the link within this long, or admission has failed. So it delays others no longer. */
const BACKLOG_MS_MAX = 1000;
/** Probes and the smallest files are not worth holding back. */
const UNPACED_BYTES_MAX = 4096;

export interface Entitlement {
  /** Stands for the viewer, across requests. */
  readonly viewer: object;
  /** How long the bytes play. */
  readonly playMs: number;
}

/**
 * Keeps the traffic that nobody is waiting for within what viewers leave of the link. TCP shares a full link by
 * connection and not by need, so without this a few downloads would take bandwidth that admission has promised.
 */
export class LinkPacer {
  private freeAtMs = -Infinity;
  /** The clock time up to which each viewer has used up the pace of play. */
  private readonly usedUntilMs = new WeakMap<object, number>();

  constructor(public bytesPerSecond: number) {}

  /** Books the bytes, and says how long to wait before sending them: until the link is free, or their viewer is due. */
  delayMs(bytes: number, nowMs: number, entitlement?: Entitlement): number {
    const freeAtMs = Math.max(this.freeAtMs, nowMs - SLACK_MS);
    const endMs = freeAtMs + this.linkMs(bytes);
    const usedUntilMs = Math.max(nowMs, (entitlement && this.usedUntilMs.get(entitlement.viewer)) ?? nowMs);
    const dueMs = entitlement ? usedUntilMs - BURST_PLAY_MS : bytes > UNPACED_BYTES_MAX ? Infinity : nowMs;
    if (freeAtMs <= Math.max(nowMs, dueMs)) {
      this.freeAtMs = endMs;
      return Math.max(0, freeAtMs - nowMs);
    }
    if (entitlement) this.usedUntilMs.set(entitlement.viewer, usedUntilMs + entitlement.playMs);
    this.freeAtMs = Math.min(endMs, Math.max(freeAtMs, nowMs + BACKLOG_MS_MAX));
    return Math.max(0, dueMs - nowMs);
  }

  /** Bytes that were booked will not be sent. */
  cancel(bytes: number): void {
    this.freeAtMs -= this.linkMs(bytes);
  }

  private linkMs(bytes: number): number {
    return (1000 * bytes) / this.bytesPerSecond;
  }
}
