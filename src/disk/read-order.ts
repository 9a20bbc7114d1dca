/**
 * Keeps a read from reaching the device before the one that it continues.
 *
 * Two commands that are issued together go to two threads, and either may wake first. If the later one does, a spinning
 * disk skips ahead and has to come back, which costs it two revolutions. So reads are numbered, and each thread posts
 * how far it has come.
 */

/** Polled, since waking the other thread could take the core from this one just before its system call. */
const POLL_MS = 0.1;
/** A thread that takes longer to start is in trouble, and should not hold up the other too. */
const WAIT_MS_MAX = 50;

export class ReadOrder {
  /** The highest number that has been posted. Numbers wrap around at 32 bits. */
  private readonly latest: Int32Array;

  /** The threads of one device each make an order from the same cell. The first read's number is 1. */
  static newCell(): SharedArrayBuffer {
    return new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT);
  }

  constructor(cell: SharedArrayBuffer) {
    this.latest = new Int32Array(cell);
  }

  /** Blocks until the read before this one has been posted. False if it gave up. */
  follow(number: number): boolean {
    for (let polls = 0; polls * POLL_MS < WAIT_MS_MAX; polls++) {
      const latest = Atomics.load(this.latest, 0);
      if (!isBefore(latest, number - 1)) return true;
      Atomics.wait(this.latest, 0, latest, POLL_MS);
    }
    return false;
  }

  /** Called just before the system call that asks for the last of a read's bytes. */
  post(number: number): void {
    for (let latest = Atomics.load(this.latest, 0); isBefore(latest, number); latest = Atomics.load(this.latest, 0)) {
      Atomics.compareExchange(this.latest, 0, latest, number);
    }
  }
}

function isBefore(a: number, b: number): boolean {
  return ((a - b) | 0) < 0;
}
