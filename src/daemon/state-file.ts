import fs from 'fs-extra';
import type { Clock, Timer } from '../base/clock.js';
import { writeDurably } from '../base/durable-file.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';

const FORMAT = 1;

/** A value in the state folder that can be lost without harm. Changes are written together, a while after the first. */
export class StateFile {
  private timer: Timer | undefined;
  private pending: (() => unknown) | undefined;
  private written: Promise<void> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Undefined if it is missing, damaged or of another format. */
  async read(): Promise<unknown> {
    const stored = (await fs.readJson(this.path).catch(() => undefined)) as
      { format?: unknown; value?: unknown } | null | undefined;
    return stored?.format === FORMAT ? stored.value : undefined;
  }

  save(value: () => unknown, delayMs: number): void {
    this.pending = value;
    this.timer ??= this.clock.after(delayMs, () => void this.flush());
  }

  flush(): Promise<void> {
    const { pending } = this;
    this.timer?.cancel();
    this.timer = this.pending = undefined;
    if (!pending) return this.written;
    const content = JSON.stringify({ format: FORMAT, value: pending() });
    return (this.written = this.written
      .then(() => writeDurably(this.path, content))
      .catch((error: unknown) => this.log.warn(`cannot write ${this.path}: ${messageOf(error)}`)));
  }
}
