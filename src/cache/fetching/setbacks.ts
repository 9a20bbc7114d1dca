import { FileChangedError } from '../../disk/disk.js';
import { UpstreamError } from '../origin/upstream.js';

const RETRY_MS = { first: 100, most: 2000 };
/** A client that has been sent nothing can be given a status, so it is not kept waiting for long. */
export const START_PATIENCE_MS = 2000;

/** The failures of a title's fetches since the last byte that arrived: when to try again, and when to give up. */
export class Setbacks {
  error: Error | undefined;
  retryAtMs = 0;
  private count = 0;

  note(error: Error, nowMs: number): void {
    const restMs = error instanceof UpstreamError ? error.retryAfterMs : 0;
    const askedMs = error instanceof FileChangedError ? Infinity : restMs;
    this.error = error;
    this.retryAtMs = nowMs + Math.max(askedMs, Math.min(RETRY_MS.most, RETRY_MS.first * 2 ** this.count++));
  }

  clear(): void {
    this.error = undefined;
    this.retryAtMs = this.count = 0;
  }

  /** The error for a reader who has waited since `sinceMs` and can wait `patienceMs`, unless it is still worth waiting. */
  verdict(sinceMs: number, patienceMs: number, nowMs: number): Error | undefined {
    const { error } = this;
    const isLate = Math.max(nowMs, this.retryAtMs) > sinceMs + patienceMs;
    return isLate || !(error instanceof UpstreamError) ? error : undefined;
  }
}
