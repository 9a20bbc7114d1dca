import { constants } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fs from 'fs-extra';
import { realClock } from '../base/clock.js';
import { codeOf, messageOf, UsageError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { within } from '../jobs/deadline.js';
import { STANDARD_OUTPUT } from './config-schema.js';

export const QUEUE_BYTES_MAX = 4 << 20;
const FULL_PIPE_RETRY_MS = 50;
const FLUSH_MS_MAX = 1000;
const WARN_EVERY_MS = 60_000;

/** Appends lines to a file without ever making anyone wait. Lines that it has no room for are dropped, and counted. */
export class AccessLog {
  private lines: string[] = [];
  private queuedBytes = 0;
  private writing: Promise<void> | undefined;
  private isAbandoned = false;
  private dropped = 0;
  private warnedAtMs = -Infinity;

  private constructor(
    private readonly path: string,
    private readonly descriptor: number,
    private readonly log: Log,
  ) {}

  static async open(path: string, log: Log): Promise<AccessLog> {
    if (path === STANDARD_OUTPUT) return new AccessLog(path, 1, log);
    const { O_WRONLY, O_CREAT, O_APPEND, O_NONBLOCK } = constants;
    try {
      return new AccessLog(path, await fs.open(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK, 0o640), log);
    } catch (error) {
      const reason = codeOf(error) === 'ENOENT' ? 'its folder does not exist' : messageOf(error);
      throw new UsageError(`log.access: cannot write to ${path}: ${reason}`);
    }
  }

  /** The line is ASCII. */
  write(line: string): void {
    if (this.queuedBytes + line.length >= QUEUE_BYTES_MAX) return this.drop(1, 'it is written too slowly');
    this.lines.push(line);
    this.queuedBytes += line.length + 1;
    this.writing ??= this.flush();
  }

  /** What cannot be written within a second is given up. */
  async close(): Promise<void> {
    const closed = Promise.resolve(this.writing).then(async () => {
      if (this.path !== STANDARD_OUTPUT) await fs.close(this.descriptor);
    });
    await within(realClock, FLUSH_MS_MAX, closed).catch(() => undefined);
    this.isAbandoned = true;
  }

  private async flush(): Promise<void> {
    while (this.lines.length > 0) {
      const { lines } = this;
      const bytes = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
      this.lines = [];
      await this.writeAll(bytes).catch((error: unknown) => this.drop(lines.length, messageOf(error)));
      this.queuedBytes -= bytes.length;
    }
    this.writing = undefined;
  }

  /** Not through process.stdout, which blocks the whole process on a file or a full pipe. */
  private async writeAll(bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      try {
        at += (await fs.write(this.descriptor, bytes.subarray(at))).bytesWritten;
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN' || this.isAbandoned) throw error;
        await sleep(FULL_PIPE_RETRY_MS);
      }
    }
  }

  private drop(count: number, reason: string): void {
    this.dropped += count;
    if (realClock.now() - this.warnedAtMs < WARN_EVERY_MS) return;
    this.warnedAtMs = realClock.now();
    this.log.warn(`the access log ${this.path} is losing lines (${this.dropped} so far): ${reason}`);
  }
}
