import fs from 'fs-extra';
import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { type Ending, IndexChild } from './index-child.js';
import type { IndexAnswer, IndexQuestion } from './index-protocol.js';

const WRITE_DELAY_MS = 100;
/** Past either of these, `room` holds background work back until the changes are written. */
const UNWRITTEN_KEYS_MAX = 1000;
const UNWRITTEN_BYTES_MAX = 4 << 20;
const SLICE_VALUES = 500;
/** A viewer is waiting for a `get`, and a new survey is soon faster than a stuck index. */
const GET_MS_MAX = 500;
const ANSWER_MS_MAX = 30_000;
const STOP_MS_MAX = 3000;
/** After this many, the daemon goes on without an index. */
const RESTARTS_MAX = 4;

type Value = Uint8Array | string | undefined;

export interface IndexStoreOptions {
  readonly folder: string;
  readonly clock: Clock;
  readonly log: Log;
  /** Called when all that was stored has been set aside. */
  readonly onEmptied: () => void;
}

/** Keys and values on disk. It holds only what can be rebuilt, so nothing here fails: it warns, and forgets. */
export class IndexStore {
  private child: Promise<IndexChild | undefined> = Promise.resolve(undefined);
  private restarts = 0;
  private unwritten = new Map<string, Value>();
  private unwrittenBytes = 0;
  private writeTimer: Timer | undefined;
  private written = Promise.resolve();
  private failureReported = false;
  private stopped = false;

  constructor(private readonly options: IndexStoreOptions) {}

  start(): void {
    this.child = Promise.resolve(this.spawn());
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    if (this.unwritten.has(key)) {
      const value = this.unwritten.get(key);
      return typeof value === 'string' ? Buffer.from(value) : value;
    }
    return (await this.within(GET_MS_MAX, this.ask({ kind: 'get', key })))?.value;
  }

  /** The written values whose keys start with `prefix`, as text, in key order and a slice at a time. */
  async *slices(prefix: string): AsyncGenerator<readonly string[]> {
    const before = prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1);
    const sliceAfter = (after: string) => this.ask({ kind: 'slice', after, before, limit: SLICE_VALUES });
    let slice = await sliceAfter(prefix);
    while (slice?.texts && slice.lastKey !== undefined) {
      const next = sliceAfter(slice.lastKey);
      yield slice.texts;
      slice = await next;
    }
  }

  /** Undefined removes the key. */
  set(key: string, value: Value): void {
    if (this.stopped) return;
    this.unwritten.set(key, value);
    this.unwrittenBytes += value?.length ?? 0;
    this.writeTimer ??= this.options.clock.after(WRITE_DELAY_MS, () => void this.write());
  }

  async room(): Promise<void> {
    if (this.unwritten.size > UNWRITTEN_KEYS_MAX || this.unwrittenBytes > UNWRITTEN_BYTES_MAX) await this.write();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    const finish = async () => {
      await this.write();
      const child = await this.child;
      child?.dismiss();
      return child?.ending;
    };
    if (!(await this.within(STOP_MS_MAX, finish()))) (await this.child)?.kill();
  }

  private write(): Promise<void> {
    this.writeTimer?.cancel();
    this.written = this.written.then(async () => {
      const changes = this.unwritten;
      this.writeTimer?.cancel();
      this.writeTimer = undefined;
      this.unwritten = new Map();
      this.unwrittenBytes = 0;
      if (changes.size > 0) await this.ask({ kind: 'write', changes });
    });
    return this.written;
  }

  /** A question that its process did not live to answer goes to the next. */
  private async ask(question: IndexQuestion): Promise<IndexAnswer | undefined> {
    for (let child = await this.child; child; child = await this.child) {
      const answer = await this.within(ANSWER_MS_MAX, child.ask(question));
      if (answer?.failure !== undefined) this.reportFailure(answer.failure);
      if (answer) return answer;
      child.kill();
      await child.ending;
    }
    return undefined;
  }

  private spawn(): IndexChild {
    const child = new IndexChild(this.options.folder);
    void child.ending.then((ending) => {
      this.child = this.replace(ending).catch((error: unknown) => {
        this.reportFailure(messageOf(error));
        return undefined;
      });
    });
    return child;
  }

  private async replace(ending: Ending): Promise<IndexChild | undefined> {
    const { folder, log, onEmptied } = this.options;
    if (this.stopped) return undefined;
    if (this.restarts++ === RESTARTS_MAX) throw new Error('its process keeps ending');
    if (ending !== 'ended') {
      const fault = ending === 'damaged' ? 'is damaged' : 'was written by another version of Rondo';
      log.warn(`the index ${folder} ${fault}: it is set aside as ${folder}.old, and a new one is built`);
      await fs.move(folder, `${folder}.old`, { overwrite: true });
      onEmptied();
    }
    return this.spawn();
  }

  private reportFailure(reason: string): void {
    if (this.failureReported) return;
    this.failureReported = true;
    this.options.log.warn(
      `the index ${this.options.folder} cannot be used (${reason}): titles are served, but may be surveyed again ` +
        'after a restart. Check that the state folder is writable and has room',
    );
  }

  private within<T>(limitMs: number, work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      const timer = this.options.clock.after(limitMs, () => resolve(undefined));
      work.finally(() => timer.cancel()).then(resolve, reject);
    });
  }
}
