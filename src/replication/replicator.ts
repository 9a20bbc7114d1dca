import { FinalJobError, type JobContext } from '../jobs/job-queue.js';
import { Timeline } from '../media/timeline.js';
import type { Engine } from '../scheduler/engine.js';
import type { Playable } from '../scheduler/reservation.js';
import type { ManagedDisk, StoredCopy, StoredTitle } from '../store/array/stored.js';
import type { ReadableCopy, ServedTitle } from '../store/shelf.js';
import { fileBytes } from './file-bytes.js';
import type { HeldCopy, HeldDisk, HeldTitle, Holdings, ReplicationManager } from './manager.js';
import { bytesNeeded, type Site } from './sites.js';
import type { Workshop } from './workshop.js';

/** Plans that wait or run, for each disk. More would be stale before their turn. */
const ORDERS_PER_DISK_MAX = 2;

/** A plan that has been taken on. To the manager it is a copy already. */
interface Order extends HeldCopy, Site {
  readonly served: ServedTitle;
  /** The array is now counting its space. */
  isWriting: boolean;
}

/** Shows the array to a replication manager, and has its plans carried out. */
export class Replicator implements Holdings {
  /** Set once what it learnt before has been read. */
  manager: ReplicationManager | undefined;
  private readonly orders = new Map<string, Order>();
  private readonly streamCounts = new WeakMap<Playable | StoredTitle, number>();
  private ordersMade = 0;

  constructor(
    private readonly workshop: Workshop,
    private readonly engine: Engine,
    private readonly listener: {
      ordered(id: string, path: string): void;
      learnt(manager: ReplicationManager): void;
      outdated(title: StoredTitle): void;
    },
  ) {}

  get width(): number {
    return this.workshop.sites.width;
  }

  requested(served: ServedTitle, playable: Playable, outcome: 'served' | 'elsewhere' | 'refused'): void {
    const { array } = this.workshop;
    const { online } = this.workshop.sites;
    if (!this.manager || online.length === 0) return;
    for (const replica of array.replicasAt(served.path))
      if (replica !== served.stored()) this.listener.outdated(replica);
    const title = this.heldTitle(
      served,
      () => served.stored(),
      () => this.streamsOf(playable, () => playable),
      () => served.copies().filter(({ home }) => home),
    );
    const plan = this.manager.requested(title, outcome, Date.now());
    this.listener.learnt(this.manager);
    if (plan?.title.key !== served.path || this.orders.size >= ORDERS_PER_DISK_MAX * online.length) return;
    if (served.origin === 'cached' && outcome === 'served' && served.copies().some((copy) => this.isIdle(copy))) return;
    const disks = plan.disks.map(({ id }) => online.find((disk) => disk.id === id)!);
    const id = `order ${++this.ordersMade}`;
    const evict = plan.evict.flatMap((copy) => this.storedOf(copy) ?? []);
    this.orders.set(id, {
      id,
      title,
      diskIds: plan.disks.map((disk) => disk.id),
      disks,
      evict,
      served,
      isWriting: false,
    });
    this.listener.ordered(id, served.path);
  }

  /** An order is tried once: the next request brings a fresh one. One from before a restart is unknown, and done. */
  async carryOut(id: string, context: JobContext): Promise<void> {
    const order = this.orders.get(id);
    if (!order) return;
    try {
      await this.workshop.inTurn(order.served.path, () => this.copy(order, context));
    } catch (error) {
      throw new FinalJobError((error as Error).message, { cause: error });
    } finally {
      this.orders.delete(id);
    }
  }

  disks(): HeldDisk[] {
    const orders = [...this.orders.values()];
    const going = orders.flatMap(({ evict }) => evict);
    const { sites } = this.workshop;
    return sites.online
      .filter((disk) => !sites.isShunned(disk))
      .map((disk) => {
        const own = orders.filter(({ disks }) => disks.includes(disk));
        let freeBytes = sites.freeBytesOf(disk);
        for (const { title, disks, isWriting } of own)
          if (!isWriting) freeBytes -= bytesNeeded(title.sizeBytes, disks.length);
        for (const copy of going) if (disk.copies.has(copy)) freeBytes += copy.title.sizeBytes / copy.disks.length;
        return {
          id: disk.id!,
          capacityBytes: disk.capacityBytes,
          // A manager counts a title's own bytes, and not its side files.
          freeBytes: Math.max(0, 2 * freeBytes - bytesNeeded(Math.max(0, freeBytes), 1)),
          roomBytesPerSecond: this.engine.schedulerOf(disk.access!).ledger.roomBytesPerSecond,
          copies: () => [...this.heldCopies(disk.copies), ...own],
        };
      });
  }

  canRemove(copies: readonly HeldCopy[]): boolean {
    const stored = copies.flatMap((copy) => this.storedOf(copy) ?? []);
    const going = [...this.orders.values()]
      .flatMap(({ evict }) => evict)
      .filter((copy) => copy.title.copies.includes(copy));
    return stored.length === copies.length && this.workshop.canRemove([...stored, ...going]);
  }

  private async copy(order: Order, context: JobContext): Promise<void> {
    const { workshop } = this;
    const { served, disks } = order;
    const stored = served.stored();
    const isTaken = (disk: ManagedDisk) => stored?.copies.some((copy) => copy.disks.includes(disk));
    if (disks.some((disk) => disk.state !== 'online' || isTaken(disk))) return;
    order.isWriting = true;
    if (stored?.copies.some(({ state }) => state === 'good')) {
      await workshop.duplicate(stored, order, context);
      return;
    }
    const original = served.copies().find((copy) => !copy.stored);
    if (!original) return;
    const { signal } = context;
    const bytes =
      served.bytes?.(signal) ?? fileBytes(original.disks[0]!, async () => (await original.open())[0]!, signal);
    const { path, version, sizeBytes, modifiedMs, streamed } = served;
    const description = { path, version, sizeBytes, modifiedMs, streamed, kind: 'replica' } as const;
    await workshop.build(description, order, bytes, { ...context, survey: () => served.survey() });
  }

  private heldTitle(
    { path, sizeBytes }: Pick<ServedTitle, 'path' | 'sizeBytes'>,
    stored: () => StoredTitle | undefined,
    streams: () => number,
    cached: () => ReadableCopy[] = () => [],
  ): HeldTitle {
    const ordered = () => [...this.orders.values()].filter(({ served }) => served.path === path);
    const own = () => cached().map(({ id, home }) => ({ id, title, diskIds: home!.map((disk) => disk.id!) }));
    const title: HeldTitle = {
      key: path,
      sizeBytes,
      get streamsPerGroup() {
        return streams();
      },
      copies: () => [...this.heldCopies(stored()?.copies ?? []), ...own(), ...ordered()],
    };
    return title;
  }

  /** A cached title gets further copies only once its disks are half busy, since the space would hold other titles. */
  private isIdle({ disks }: ReadableCopy): boolean {
    const ledgers = disks.map((access) => this.engine.schedulerOf(access).ledger);
    return ledgers.every(({ load, model }) => load.meanBytesPerSecond < model.bytesPerSecond / 2);
  }

  private heldCopies(copies: Iterable<StoredCopy>): HeldCopy[] {
    const going = new Set([...this.orders.values()].flatMap(({ evict }) => evict));
    return [...copies]
      .filter((copy) => copy.state !== 'incomplete' && !going.has(copy))
      .map(({ id, title, disks }) => {
        // Its timeline is on the disk, so a title that nobody is asking for is taken to have a constant rate.
        const flat = () => ({
          timeline: Timeline.constant(title.sizeBytes + 1, title.meanBytesPerSecond || 1),
          rough: false,
        });
        return {
          id,
          diskIds: disks.map((disk) => disk!.id!),
          title: this.heldTitle(
            title,
            () => title,
            () => this.streamsOf(title, flat),
          ),
        };
      });
  }

  private streamsOf(key: Playable | StoredTitle, playable: () => Playable): number {
    let streams = this.streamCounts.get(key);
    if (streams === undefined) {
      const group = this.workshop.sites.online
        .slice(0, this.width)
        .map(({ access }) => this.engine.schedulerOf(access!));
      this.streamCounts.set(key, (streams = Math.max(1, this.engine.streamsPerGroup(group, playable()))));
    }
    return streams;
  }

  private storedOf({ id, title: { key } }: HeldCopy): StoredCopy | undefined {
    const { array } = this.workshop;
    return [array.added(key), ...array.replicasAt(key)]
      .flatMap((title) => title?.copies ?? [])
      .find((copy) => copy.id === id);
  }
}
