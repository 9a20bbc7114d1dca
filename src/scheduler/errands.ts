import { BusyError, type Urgency } from './disk-access.js';

/** `alone` is for measuring: it runs between two rounds, with nothing else in flight. */
export type ErrandKind = Urgency | 'alone';

interface Errand {
  /** Never rejects. */
  readonly run: () => Promise<void>;
  readonly reject: (error: Error) => void;
}

const QUEUE_LENGTH_MAX = 4096;

/** Work that waits for a turn at a disk and is not a stream's read: opening, listing, indexing, writing. */
export class Errands {
  private readonly queues: Record<ErrandKind, Errand[]> = { prompt: [], background: [], alone: [] };
  private running: Errand | undefined;

  constructor(private readonly diskId: string) {}

  add<T>(kind: ErrandKind, work: () => Promise<T>): Promise<T> {
    const queue = this.queues[kind];
    if (queue.length >= QUEUE_LENGTH_MAX) {
      return Promise.reject(new BusyError(`${QUEUE_LENGTH_MAX} requests already wait for disk ${this.diskId}`));
    }
    return new Promise<T>((resolve, reject) => {
      queue.push({ run: () => Promise.resolve().then(work).then(resolve, reject), reject });
    });
  }

  has(kind: ErrandKind): boolean {
    return this.queues[kind].length > 0;
  }

  runNext(kind: ErrandKind): Promise<void> {
    this.running = this.queues[kind].shift()!;
    return this.running.run();
  }

  /** Those who wait are told now, even for the errand that is under way. */
  rejectAll(error: Error): void {
    this.running?.reject(error);
    for (const queue of Object.values(this.queues)) for (const { reject } of queue.splice(0)) reject(error);
  }
}
