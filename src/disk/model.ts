/**
 * A disk as the scheduler and admission see it (Reisslein, Hartanto and Ross, equation 1): a sweep of n reads costs
 * `sweepMs + n * positionMs`, and then the transfer.
 */
export interface DiskModel {
  readonly bytesPerSecond: number;
  /** Paid once a sweep: the paper's maximum seek time. */
  readonly sweepMs: number;
  /** Paid once a read: the paper's per-stream latency. */
  readonly positionMs: number;
}

export function transferMs(model: DiskModel, bytes: number): number {
  return (1000 * bytes) / model.bytesPerSecond;
}
