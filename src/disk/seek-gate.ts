/**
 * Makes a large read cost one seek.
 *
 * The kernel cuts a large read into pieces and queues them all. A drive that reorders its queue seeks to whichever
 * piece comes round first, reads to the end, and has to come back, often several times. So a large read starts with a
 * lead of one piece, which puts the head in place, and the rest follows while the drive is reading ahead. The gate
 * keeps the device's other thread from drawing the head away between the two.
 */

/** One request to the device even with 4 KiB segments, of which controllers take 128 or more. */
export const LEAD_BYTES = 256 * 1024;
/** Such a read is two pieces at most, and would be over before the other thread had finished standing back. */
export const UNLED_READ_BYTES_MAX = 2 ** 20;

const OPEN = 0;
const HELD = 1;
/** A lead that takes longer is in trouble, and should not hold up the other thread too. */
const WAIT_MS_MAX = 200;
/** Time for the kernel to pin and queue the pages of the rest. */
const STAND_BACK_MS_MAX = 4;

export class SeekGate {
  private readonly state: Int32Array;
  private readonly neverNotified = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

  /** The threads of one device each make a gate from the same cell. */
  static newCell(): SharedArrayBuffer {
    return new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT);
  }

  constructor(cell: SharedArrayBuffer) {
    this.state = new Int32Array(cell);
  }

  /** Blocks while the other thread reads a lead, and until it has queued the rest. */
  pass(): void {
    const beganMs = performance.now();
    if (Atomics.wait(this.state, 0, HELD, WAIT_MS_MAX) !== 'ok') return;
    // In proportion to the wait, so that flash, where a lead takes microseconds, loses nothing.
    Atomics.wait(this.neverNotified, 0, 0, Math.min(STAND_BACK_MS_MAX, (performance.now() - beganMs) / 2));
  }

  /** Passes the gate, and holds it while `readLead` runs. */
  hold<T>(readLead: () => T): T {
    if (Atomics.compareExchange(this.state, 0, OPEN, HELD) === HELD) this.pass();
    Atomics.store(this.state, 0, HELD);
    try {
      return readLead();
    } finally {
      Atomics.store(this.state, 0, OPEN);
      Atomics.notify(this.state, 0);
    }
  }
}
