import type { Device } from './device.js';
import { StoppedError } from './lifetime.js';

/** Past this many, the item that was hurried longest ago goes back to its place in line. */
const HURRIED_MAX = 256;

class Line<T> {
  readonly members = new Set<T>();
  readonly hurried: T[] = [];
  running = 0;
  // Two stacks make the queue, since taking the first of a large Set or array again and again is quadratic.
  private arriving: T[] = [];
  private leaving: T[] = [];

  add(item: T): void {
    if (this.members.has(item)) return;
    this.members.add(item);
    this.arriving.push(item);
  }

  take(onlyHurried: boolean): T | undefined {
    for (;;) {
      if (this.leaving.length === 0) [this.leaving, this.arriving] = [this.arriving.reverse(), []];
      const item = this.hurried.pop() ?? (onlyHurried ? undefined : this.leaving.pop());
      if (item === undefined || this.members.delete(item)) return item;
    }
  }
}

export interface BacklogOptions<T> {
  readonly runningPerDeviceMax: number;
  /** Only hurried items start on a device where this, or what it follows, has work left. */
  readonly follows?: Predecessor;
  readonly work: (item: T) => Promise<void>;
  readonly onError: (item: T, error: unknown) => void;
}

export interface Predecessor {
  busyOn(device: Device): boolean;
  onIdle(listener: (device: Device) => void): void;
}

/** Background work, in one line for each device. An item waits at most once, so the catalog's size is its limit. */
export class Backlog<T> implements Predecessor {
  private readonly lines = new Map<Device, Line<T>>();
  private readonly idleListeners: ((device: Device) => void)[] = [];
  private stopped = false;

  constructor(private readonly options: BacklogOptions<T>) {
    options.follows?.onIdle((device) => this.advance(device));
  }

  /** Items waiting or running. */
  get size(): number {
    let size = 0;
    for (const line of this.lines.values()) size += line.members.size + line.running;
    return size;
  }

  busyOn(device: Device): boolean {
    const line = this.lines.get(device);
    return (line && line.members.size + line.running > 0) || (this.options.follows?.busyOn(device) ?? false);
  }

  onIdle(listener: (device: Device) => void): void {
    this.idleListeners.push(listener);
  }

  add(device: Device, item: T): void {
    let line = this.lines.get(device);
    if (!line) this.lines.set(device, (line = new Line()));
    line.add(item);
    this.advance(device);
  }

  /** Moves an item to the front, if it is waiting. */
  hurry(device: Device, item: T): void {
    const line = this.lines.get(device);
    if (!line?.members.has(item) || line.hurried.includes(item)) return;
    if (line.hurried.push(item) > HURRIED_MAX) line.hurried.shift();
    this.advance(device);
  }

  private advance(device: Device): void {
    const line = this.lines.get(device);
    while (line && !this.stopped && line.running < this.options.runningPerDeviceMax) {
      const item = line.take(this.options.follows?.busyOn(device) ?? false);
      if (item === undefined) break;
      line.running++;
      void this.run(item).then(() => {
        line.running--;
        this.advance(device);
      });
    }
    if (!this.busyOn(device)) for (const listener of this.idleListeners) listener(device);
  }

  private async run(item: T): Promise<void> {
    // The caller of `add` finishes first, and a long run of items that need no I/O cannot hold up the event loop.
    await new Promise(setImmediate);
    try {
      await this.options.work(item);
    } catch (error) {
      if (error instanceof StoppedError) this.stopped = true;
      else this.options.onError(item, error);
    }
  }
}
