import { NoGoodCopyError } from '../store/array/errors.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { StoredTitle } from '../store/array/stored.js';
import type { Survey } from '../media/survey.js';
import { readableCopiesOf, type ReadableCopy, type ServedTitle } from '../store/shelf.js';
import { fillWindow } from '../store/stripe-window.js';
import type { Relays } from './fetching/relays.js';
import type { Surveys } from './titles/surveys.js';
import type { Entry } from './titles/entry.js';
import type { Grounds } from './keeping/grounds.js';

export interface TitleParts {
  readonly array: ManagedArray;
  readonly grounds: Grounds;
  readonly entries: ReadonlyMap<string, Entry>;
  readonly relays: Relays;
  readonly surveys: Surveys;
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
    // A viewer keeps its copy while the title is evicted, or purged, and cached again on other disks.
    const fileAtHome = () => {
      const { file } = this.entry;
      return file?.disks.length === home.length && file.disks.every((disk, at) => disk === home[at]) ? file : undefined;
    };
    const own: ReadableCopy = {
      id: `cache ${entry.key} ${home.map(({ id }) => id).join()}`,
      disks: home.map(({ access }) => access!),
      damaged: false,
      stored: undefined,
      home,
      hasHoles: !entry.isWhole,
      open: () => fileAtHome()?.open('prompt') ?? Promise.reject(new NoGoodCopyError(`${this.path} is not cached`)),
      readFailed: (stripe, error) => fileAtHome()?.report(stripe, error),
    };
    return [...replicas, own];
  }

  survey(): Promise<Survey> {
    return this.parts.surveys.forViewer(this.entry);
  }

  /** Whether a range can be had. Of a version with no validator, only what its one answer has brought or will bring can. */
  canServe(start: number, end: number): boolean {
    const { entry } = this;
    if (entry.canRefetch) return true;
    const { segmentBytes } = entry.title;
    const relay = this.parts.relays.of(entry);
    const from = Math.floor(start / segmentBytes);
    const gap = relay?.stock.gapFrom(from, true) ?? entry.stored.gapFrom(from);
    const isUnderWay = [...(relay?.fetches ?? [])].some(
      ({ index, isAborted }) => !isAborted && gap - 2 <= index && index <= gap,
    );
    return gap * segmentBytes >= end || isUnderWay;
  }

  outcomeOf(start: number, end: number): 'hit' | 'partial' | 'miss' {
    const { held, title } = this.entry;
    const [from, to] = [Math.floor(start / title.segmentBytes), Math.ceil(end / title.segmentBytes)];
    const count = held.countIn(from, to);
    return count === to - from ? 'hit' : count > 0 ? 'partial' : 'miss';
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
        await fillWindow(window, disks, files, 'background');
        check();
        yield window.bytes;
      }
    } finally {
      files.forEach((file, stripe) => disks[stripe]!.close(file));
    }
  }
}
