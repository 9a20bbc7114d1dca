import { transferMs } from '../disk/model.js';
import type { ModelTracker } from '../disk/model-tracker.js';
import type { Read } from './read.js';

/** Counts what a disk does, and tells its model how long that took. */
export class DiskMeter {
  rounds = 0;
  reads = 0;
  bytesRead = 0;
  busyMs = 0;
  /** Reads that ended after their viewer could have run dry. */
  lateReads = 0;
  failedReads = 0;
  private busySinceMs = 0;
  private predictedMs = 0;
  private observedMs = 0;

  constructor(
    private readonly tracker: ModelTracker,
    private readonly roundMs: number,
  ) {}

  /** The disk was idle until now. */
  began(nowMs: number): void {
    this.busySinceMs = nowMs;
  }

  /** Something has ended. The time of an errand, or of a read that shared the disk with one, says nothing of the model. */
  ended(nowMs: number, read?: Read, undisturbed = false): void {
    const tookMs = nowMs - this.busySinceMs;
    this.busySinceMs = nowMs;
    this.busyMs += tookMs;
    if (!read) return;
    this.reads++;
    this.bytesRead += read.length;
    if (nowMs > read.dueMs + 1) this.lateReads++;
    if (!undisturbed) return;
    const { base } = this.tracker;
    this.observedMs += tookMs;
    this.predictedMs +=
      (read.opensSweep ? base.sweepMs : 0) + (read.positioned ? base.positionMs : 0) + transferMs(base, read.length);
  }

  roundBegan(): void {
    this.rounds++;
    const { predictedMs, observedMs } = this;
    this.predictedMs = this.observedMs = 0;
    if (predictedMs === 0) return;
    // A short sweep beats the model, which is fitted to full ones. That is no sign of a faster disk.
    const wasFull = predictedMs > 0.75 * this.roundMs;
    this.tracker.observe(predictedMs, wasFull ? observedMs : Math.max(observedMs, predictedMs));
  }
}
