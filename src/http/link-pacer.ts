/** A viewer who holds less play time than this is never made to wait for the link. */
const LEAD_MS = 5000;
const BURST_MS = 20;

/**
 * Keeps the traffic that nobody is waiting for within what viewers leave of the link. TCP shares a full link by
 * connection and not by need, so without this a few downloads would take bandwidth that admission has promised.
 */
export class LinkPacer {
  private freeAtMs = -Infinity;

  constructor(private readonly bytesPerSecond: number) {}

  /** Books the bytes, and says how long to wait before sending them. `leadMs` is Infinity for unreserved traffic. */
  delayMs(bytes: number, leadMs: number, nowMs: number): number {
    const startMs = Math.max(this.freeAtMs, nowMs - BURST_MS);
    this.freeAtMs = startMs + (1000 * bytes) / this.bytesPerSecond;
    return Math.max(0, Math.min(startMs - nowMs, leadMs - LEAD_MS));
  }
}
