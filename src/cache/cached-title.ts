import { NoGoodCopyError } from '../store/array/errors.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { StoredTitle } from '../store/array/stored.js';
import { scatter } from '../store/array/title-reader.js';
import type { Survey } from '../media/survey.js';
import { stripeMap } from '../scheduler/striping.js';
import { readableCopiesOf, type ReadableCopy, type ServedTitle } from '../store/shelf.js';
import type { Entry } from './entry.js';
import type { Grounds } from './grounds.js';

export interface TitleParts {
  readonly array: ManagedArray;
  readonly grounds: Grounds;
  readonly entries: ReadonlyMap<string, Entry>;
  readonly survey: (entry: Entry) => Promise<Survey>;
}

/** An origin's object as admission and replication see it. Its copy on its home disks may have any part of it, or none. */
export class CachedTitle implements ServedTitle {
  readonly origin = 'cached';
  readonly path: string;
  readonly version: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  readonly streamed: boolean;
  readonly contentType: string;

  constructor(
    private first: Entry,
    private readonly parts: TitleParts,
  ) {
    const { notes } = first;
    this.path = notes.path;
    this.version = first.version;
    this.sizeBytes = first.title.sizeBytes;
    this.modifiedMs = notes.modifiedMs;
    this.streamed = notes.streamed;
    this.contentType = notes.contentType;
  }

  /** A viewer's place outlasts a purge, after which the same version has a new entry. */
  get entry(): Entry {
    const current = this.first.isRetired ? this.parts.entries.get(this.first.key) : undefined;
    if (current?.version === this.version) this.first = current;
    return this.first;
  }

  stored(): StoredTitle | undefined {
    return this.entry.isWhole ? this.parts.array.replica(this.path, this.version) : undefined;
  }

  copies(): ReadableCopy[] {
    const { entry } = this;
    const home = this.parts.grounds.homeOf(entry);
    const replicas = readableCopiesOf(this.parts.array, this.stored());
    if (!home?.every(({ access }) => access)) return replicas;
    const own: ReadableCopy = {
      id: `cache ${entry.key} ${home.map(({ id }) => id).join()}`,
      disks: home.map(({ access }) => access!),
      damaged: false,
      stored: undefined,
      home,
      open: () => entry.file?.open('prompt') ?? Promise.reject(new NoGoodCopyError(`${this.path} is not cached`)),
      readFailed: (stripe, error) => entry.file?.report(stripe, error),
    };
    return [...replicas, own];
  }

  survey(): Promise<Survey> {
    return this.parts.survey(this.entry);
  }

  /** All of it, in the time that its disks' viewers leave. It fails unless the cache keeps all of it throughout. */
  async *bytes(signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const { entry, sizeBytes } = this;
    const check = () => {
      signal.throwIfAborted();
      if (!entry.isWhole) throw new NoGoodCopyError(`${this.path} is no longer cached whole`);
    };
    check();
    const disks = entry.file!.disks.map(({ access }) => access!);
    const files = await entry.file!.open('background');
    try {
      const rowBytes = disks.length * Math.min(...disks.map(({ turnBytes }) => turnBytes));
      for (let from = 0; from < sizeBytes; from += rowBytes) {
        const window = { from, bytes: new Uint8Array(Math.min(rowBytes, sizeBytes - from)) };
        for (const [stripe, disk] of disks.entries()) {
          const map = stripeMap(stripe, disks.length);
          const [first, last] = [map.toStripe(from), map.toStripe(from + window.bytes.length)];
          if (last > first)
            scatter(await disk.readBytes('background', files[stripe]!, first, last - first), first, map, window);
        }
        check();
        yield window.bytes;
      }
    } finally {
      files.forEach((file, stripe) => disks[stripe]!.close(file));
    }
  }
}
