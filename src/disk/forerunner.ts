/**
 * The first write to a page of memory has the kernel find and clear it, which in a virtual machine can take tens of
 * milliseconds. Inside a read, that idles the disk and lets the next command overtake. So it is done ahead of the reads.
 */
import { MADV_POPULATE_WRITE, systemCalls } from './system-calls.js';

/** It divides an arena. The kernel holds up the process's other mappings for the length of a step. */
const STEP_BYTES = 4 << 20;
/** The lead is as much as has been used, up to this, so that a daemon that reads little stays small. */
const LEAD_BYTES_MAX = 64 << 20;
/** The read that has just been planned may have a viewer waiting, and should have the cores first. */
const DELAY_MS = 10;

/** Makes the memory just past what is in use resident, on another thread, and without changing a byte. */
export class Forerunner {
  private usedBytes = 0;
  private residentBytes = 0;
  private isRunning = false;

  /** All but the last of the arenas have `arenaBytes`. */
  constructor(
    private readonly arenas: readonly SharedArrayBuffer[],
    private readonly arenaBytes: number,
  ) {}

  /** The memory is in use from its start up to here. */
  follow(usedBytes: number): void {
    this.usedBytes = usedBytes;
    if (this.isRunning) return;
    this.isRunning = true;
    setTimeout(() => this.step(), DELAY_MS).unref();
  }

  private step(): void {
    const { usedBytes, arenaBytes } = this;
    const from = Math.max(this.residentBytes, STEP_BYTES * Math.ceil(usedBytes / STEP_BYTES));
    const arena = this.arenas[Math.floor(from / arenaBytes)];
    const length = Math.min(STEP_BYTES, (arena?.byteLength ?? 0) - (from % arenaBytes));
    this.isRunning = length > 0 && from + length <= usedBytes + Math.min(usedBytes, LEAD_BYTES_MAX);
    if (!this.isRunning) return;
    this.residentBytes = from + length;
    const bytes = new Uint8Array(arena!, from % arenaBytes, length);
    // After a refusal, as by a kernel before 5.14, it never steps again.
    systemCalls()?.madvise.async(bytes, length, MADV_POPULATE_WRITE, (error, result) => {
      if (!error && result === 0) this.step();
    });
  }
}
