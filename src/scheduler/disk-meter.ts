import { transferMs } from '../disk/model.js';
import type { ModelTracker } from '../disk/model-tracker.js';
import type { Read } from './read.js';
import { RoundTimes } from './round-times.js';

/** Models are fitted to sweeps of this many reads or more. */
const FITTED_VISITS_MIN = 3;
/** Up to here a correction may be noise. */
const SLOWED = 1.1;

/** Counts what a disk does, and tells its model how long that took. */
export class DiskMeter {
  rounds = 0;
  reads = 0;
  bytesRead = 0;
  busyMs = 0;
  /** Reads that ended after their viewer could have run dry. */
  lateReads = 0;
  failedReads = 0;
  readonly roundTimes = new RoundTimes();
  private busySinceMs = 0;
  private predictedMs = 0;
  private observedMs = 0;
  private transferredMs = 0;
  /** Of a sweep whose first read was disturbed. Its other reads still have that time to cross the disk in. */
  private uncountedSweepMs = 0;
  private sweepVisits = 0;

  constructor(private readonly tracker: ModelTracker) {}

  /** The disk was idle until now. */
  began(nowMs: number): void {
    this.busySinceMs = nowMs;
  }

  /** Something has ended. The time of an errand, or of a read that shared the disk with one, says nothing of the model. */
  ended(nowMs: number, read?: Read, undisturbed = false, round = this.rounds): void {
    const tookMs = nowMs - this.busySinceMs;
    this.busySinceMs = nowMs;
    this.busyMs += tookMs;
    if (!read) return;
    this.reads++;
    this.roundTimes.add(round, tookMs);
    this.bytesRead += read.length;
    if (nowMs > read.dueMs + 1) this.lateReads++;
    const { base } = this.tracker;
    if (!undisturbed && read.opensSweep) this.uncountedSweepMs += base.sweepMs;
    if (!undisturbed) return;
    this.observedMs += tookMs;
    this.transferredMs += transferMs(base, read.length);
    this.predictedMs +=
      (read.opensSweep ? base.sweepMs : 0) + (read.positioned ? base.positionMs : 0) + transferMs(base, read.length);
  }

  roundBegan(visits: number, opensSweep: boolean): void {
    // A sweep may go on over several rounds, and is not judged until it has ended or is long enough.
    if (opensSweep || this.sweepVisits >= FITTED_VISITS_MIN) this.closeBooks();
    this.sweepVisits = visits + (opensSweep ? 0 : this.sweepVisits);
    this.rounds++;
  }

  private closeBooks(): void {
    // A short sweep beats the model. That is no sign of a faster disk.
    const isShort = this.sweepVisits < FITTED_VISITS_MIN;
    const observedMs = isShort ? Math.max(this.observedMs - this.uncountedSweepMs, this.predictedMs) : this.observedMs;
    // Nor is it a sign that a slowed disk has recovered, where the positioning that it saved was most of the round.
    const saysNothing =
      observedMs > this.observedMs && 2 * this.transferredMs < this.predictedMs && this.tracker.slowdown > SLOWED;
    if (this.predictedMs > 0 && !saysNothing) this.tracker.observe(this.predictedMs, observedMs);
    this.predictedMs = this.observedMs = this.transferredMs = this.uncountedSweepMs = 0;
  }
}
