import { BusyError, type Urgency } from './disk-access.js';

/** `alone` is for measuring: it runs between two rounds, with nothing else in flight. */
export type ErrandKind = Urgency | 'alone';

/** Never rejects. */
export type Errand = () => Promise<void>;

const QUEUE_LENGTH_MAX = 4096;

/** Work that waits for a turn at a disk and is not a stream's read: opening, listing, indexing. */
export class Errands {
  private readonly queues: Record<ErrandKind, Errand[]> = { prompt: [], background: [], alone: [] };

  constructor(private readonly diskId: string) {}

  add<T>(kind: ErrandKind, work: () => Promise<T>): Promise<T> {
    const queue = this.queues[kind];
    if (queue.length >= QUEUE_LENGTH_MAX) {
      return Promise.reject(new BusyError(`${QUEUE_LENGTH_MAX} requests already wait for disk ${this.diskId}`));
    }
    return new Promise<T>((resolve, reject) => queue.push(() => Promise.resolve().then(work).then(resolve, reject)));
  }

  has(kind: ErrandKind): boolean {
    return this.queues[kind].length > 0;
  }

  take(kind: ErrandKind): Errand {
    return this.queues[kind].shift()!;
  }
}
