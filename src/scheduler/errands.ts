import { BusyError, type Urgency } from './disk-access.js';

/**
 * `alone` is for measuring: it runs between two rounds, with nothing else in flight. A `glance` is prompt and sure to
 * move the arm, so it goes between two visits: within one it would cost a second seek, to come back.
 */
export type ErrandKind = Urgency | 'glance' | 'alone';

interface Errand {
  /** Never rejects. */
  readonly run: () => Promise<void>;
  readonly reject: (error: Error) => void;
  readonly addedAtMs: number;
}

const QUEUE_LENGTH_MAX = 4096;

/** Work that waits for a turn at a disk and is not a stream's read: opening, listing, indexing, writing. */
export class Errands {
  /** The kind that is under way. Errands take turns, except for glances, which are plain reads. */
  turn: ErrandKind | undefined = undefined;
  private readonly queues: Record<ErrandKind, Errand[]> = {
    prompt: [],
    glance: [],
    indexing: [],
    background: [],
    alone: [],
  };
  private readonly running = new Set<Errand>();
  private lastJob: ErrandKind = 'background';

  constructor(private readonly diskId: string) {}

  add<T>(kind: ErrandKind, nowMs: number, work: () => Promise<T>): Promise<T> {
    const queue = this.queues[kind];
    if (queue.length >= QUEUE_LENGTH_MAX) {
      return Promise.reject(new BusyError(`${QUEUE_LENGTH_MAX} requests already wait for disk ${this.diskId}`));
    }
    return new Promise<T>((resolve, reject) => {
      queue.push({ run: () => Promise.resolve().then(work).then(resolve, reject), reject, addedAtMs: nowMs });
    });
  }

  has(kind: ErrandKind): boolean {
    return this.queues[kind].length > 0;
  }

  /** The kind of background work whose turn it is, if any waits. */
  get nextJob(): ErrandKind | undefined {
    const order: ErrandKind[] = this.lastJob === 'background' ? ['indexing', 'background'] : ['background', 'indexing'];
    return order.find((kind) => this.has(kind));
  }

  /** When each of those that a client waits for was added. */
  get waitingSinceMs(): number[] {
    return [...this.queues.prompt, ...this.queues.glance].map(({ addedAtMs }) => addedAtMs);
  }

  get runningCount(): number {
    return this.running.size;
  }

  runNext(kind: ErrandKind, onEnd: () => void): void {
    const errand = this.queues[kind].shift()!;
    this.running.add(errand);
    if (kind !== 'glance') this.turn = kind;
    if (kind === 'indexing' || kind === 'background') this.lastJob = kind;
    void errand.run().then(() => {
      this.running.delete(errand);
      if (kind !== 'glance') this.turn = undefined;
      onEnd();
    });
  }

  /** Those who wait are told now, even for errands that are under way. */
  rejectAll(error: Error): void {
    for (const { reject } of this.running) reject(error);
    for (const queue of Object.values(this.queues)) for (const { reject } of queue.splice(0)) reject(error);
  }
}
