import type { Resource } from '../admission/admission.js';
import type { Log } from '../base/log.js';
import { RefusedChange } from '../base/refused-change.js';
import { within } from '../jobs/deadline.js';
import type { JobContext } from '../jobs/job-queue.js';
import { Timeline } from '../media/timeline.js';
import type { Usher } from '../replication/usher.js';
import type { Viewing } from '../replication/viewing.js';
import type { Workshop } from '../replication/workshop.js';
import type { Engine } from '../scheduler/engine.js';
import { CachedFeed, type FeedParts } from './serving/cached-feed.js';
import { CachedTitle } from './cached-title.js';
import { Depot } from './keeping/depot.js';
import { Directory, type OriginName } from './titles/directory.js';
import type { Entry } from './titles/entry.js';
import { Gate } from './serving/gate.js';
import { Grounds, type Bounds } from './keeping/grounds.js';
import type { Fetch } from './fetching/fetch.js';
import type { LayerSettings } from './layers/layering.js';
import { OriginMeter } from './fetching/origin-meter.js';
import { Surveys } from './titles/surveys.js';
import { keyOfName } from './origin/keys.js';
import type { Upstream } from './origin/upstream.js';
import { preload } from './keeping/preload.js';
import { Register, type Memos, type PolicyChoice } from './titles/register.js';
import { RelayMemory } from './fetching/relay-memory.js';
import { Relays } from './fetching/relays.js';

const MEASURE_EVERY_MS = 5000;
const STOP_WRITES_MS = 2000;
/** The cache gives way to an added title in steps of this share of what it holds. */
const YIELD_SHARE = 0.02;

export interface CacheSettings extends Bounds {
  readonly policy: PolicyChoice;
  readonly layers: LayerSettings;
  readonly segmentBytes: number;
  readonly memoryBytes: number;
  /** For what the origin says nothing about. */
  readonly freshMs: number;
  readonly patienceMs: number;
  readonly linkBytesPerSecond: number | undefined;
  readonly fallbackBytesPerSecond: number;
}

export interface CacheParts {
  readonly engine: Engine;
  readonly usher: Usher;
  readonly workshop: Workshop;
  readonly upstream: Upstream;
  readonly log: Log;
  /** The policy has learnt something. */
  readonly onUse: () => void;
}

/** What a request found of its range: all, part or none of it, or that it cannot be cached. */
export type CacheOutcome = 'hit' | 'partial' | 'miss' | 'pass';

/** Connects the parts of the origin's cache. */
export class Cache {
  readonly requests: Record<CacheOutcome, number> = { hit: 0, partial: 0, miss: 0, pass: 0 };
  readonly sent = { bytes: 0, heldBytes: 0 };
  readonly register: Register;
  readonly relays: Relays;
  readonly directory: Directory;
  readonly grounds: Grounds;
  readonly depot: Depot;
  readonly memory: RelayMemory;
  readonly gate: Gate;
  readonly meter: OriginMeter;
  readonly fetches = new Set<Fetch>();
  private readonly surveys: Surveys;
  private readonly feeding: FeedParts;
  private measuredAtMs = -Infinity;

  constructor(
    private readonly parts: CacheParts,
    public settings: CacheSettings,
  ) {
    const { engine, usher, workshop, upstream, log } = parts;
    const { clock } = engine;
    const { array } = workshop;
    const meter = (this.meter = new OriginMeter(clock, log));
    const memory = (this.memory = new RelayMemory(settings.memoryBytes, clock));
    const inUse = () => [...this.relays.held].map(({ entry }) => entry);
    const grounds = (this.grounds = new Grounds(workshop, engine, array.cache, settings, inUse));
    const depot = (this.depot = new Depot({
      ...{ clock, log, memory, grounds },
      books: () => this.register.books,
      writeBytesMax: () => memory.totalBytes - this.gate.committedBytes,
      shrunk: (entry) => this.register.tidy(entry),
    }));
    memory.onShort = () => this.relays.held.forEach((relay) => depot.consider(relay));
    const relayOf = (entry: Entry) => this.relays.of(entry);
    const register = (this.register = new Register({ log, array, depot, relayOf }, settings.policy));
    register.layering.configure(settings.layers);
    const relays = (this.relays = new Relays(
      {
        ...{ clock, upstream, memory, allFetches: this.fetches },
        progressed: (relay) => depot.consider(relay),
        lost: ({ title }, index) => register.books.lose(title, index, index + 1),
        changed: (entry) => register.retire(entry),
        failed: ({ notes }, error) => meter.failed(notes.path, error),
        measured: ({ title }, bytesPerSecond) => meter.measured(title, bytesPerSecond, this.fetches.size),
      },
      depot,
    ));
    this.directory = new Directory({
      ...{ clock, upstream, register, relays, store: array.cache },
      settings: () => this.settings,
      failed: (path, error) => meter.failed(path, error),
    });
    const fallbackBytesPerSecond = () => this.settings.fallbackBytesPerSecond;
    this.surveys = new Surveys({ clock, upstream, relays, fallbackBytesPerSecond });
    this.gate = new Gate({
      ...{ engine, usher, memoryBytes: settings.memoryBytes },
      linkBytesPerSecond: () => this.settings.linkBytesPerSecond,
      isOriginDown: () => meter.isFailing,
    });
    this.feeding = {
      ...{ clock, usher, register, relays, memory },
      patienceMs: () => this.settings.patienceMs,
      bandwidthOf: ({ title }) => meter.shareOf(title, relays.lacking),
      measuredAtMs: () => meter.measuredAtMs,
      served: (bytes, wasHeld) => {
        this.sent.bytes += bytes;
        if (wasHeld) this.sent.heldBytes += bytes;
      },
    };
  }

  /** Call it once the array has started. */
  start(memos: Memos): void {
    const { cache: store } = this.parts.workshop.array;
    this.register.memos = new Map(Object.entries(memos));
    // The disks' room is not known until the cache's own files have been counted.
    this.register.books.space.capacityBytes = Number.MAX_SAFE_INTEGER;
    store.listen(this.register);
    void store.whenScanned().then(() => {
      this.register.memos.clear();
      this.measure();
    });
  }

  /** The memory stays as it is. */
  reconfigure(settings: CacheSettings): void {
    const identity = ({ name, parameters }: PolicyChoice) => JSON.stringify([name, parameters]);
    if (identity(settings.policy) !== identity(this.settings.policy)) this.register.changePolicy(settings.policy);
    this.settings = { ...settings, memoryBytes: this.settings.memoryBytes };
    this.grounds.bounds = settings;
    this.register.layering.configure(settings.layers);
    this.measure();
  }

  /** Call it when the disks' room may have changed. */
  measure(): void {
    const { grounds, register } = this;
    this.measuredAtMs = this.parts.engine.clock.now();
    grounds.measure();
    const isScanning = this.parts.workshop.array.cache.isScanning;
    const leastBytes = isScanning ? Math.min(this.settings.capacityBytes ?? Infinity, Number.MAX_SAFE_INTEGER) : 0;
    register.books.resize(Math.max(grounds.policyBytes, leastBytes * (1 - this.settings.stagingShare)), Date.now());
  }

  /** Rejects with UpstreamError if the origin fails and nothing stale will do. */
  async find(
    name: OriginName,
    offset: number,
    renews = false,
    via?: string,
  ): Promise<CachedTitle | 'unshared' | 'absent'> {
    if (this.parts.engine.clock.now() - this.measuredAtMs > MEASURE_EVERY_MS) this.measure();
    const entry = await this.directory.find({ ...name, via }, offset, renews);
    this.parts.onUse();
    return typeof entry === 'string' ? entry : this.titleOf(entry);
  }

  titleOf(entry: Entry): CachedTitle {
    const { grounds, relays, surveys, register } = this;
    return new CachedTitle(entry, {
      array: this.parts.workshop.array,
      grounds,
      relays,
      surveys,
      entries: register.entries,
    });
  }

  hasWhole(path: string, version: string): boolean {
    const entry = this.register.entries.get(keyOfName(path, 'keep')?.key ?? '');
    return entry?.version === version && entry.isWhole;
  }

  /** Books a stream that is only passed through, at the rate of media that nothing can read. */
  admitUnknown(): (() => void) | Resource {
    const rate = this.settings.fallbackBytesPerSecond;
    return this.gate.admitUnknown({ timeline: Timeline.constant(10 * rate, rate), rough: false });
  }

  feed(viewing: Viewing, usesReservation: boolean): CachedFeed {
    return new CachedFeed(this.feeding, viewing, usesReservation);
  }

  /** Resolves with the bytes that are now cached from the start. */
  async load(name: OriginName, bytes: number, context: JobContext): Promise<number> {
    let title = await this.find(name, 0);
    if (typeof title === 'object' && !title.canServe(0, Math.min(bytes, title.sizeBytes))) {
      title = await this.find(name, 0, true);
    }
    if (title === 'absent') throw new RefusedChange('unknown', `the origin has no ${name.path}`);
    if (title === 'unshared') throw new RefusedChange('conflict', `the origin does not let ${name.path} be cached`);
    const hold = this.relays.hold(title.entry);
    try {
      if (title.streamed) await this.surveys.of(title.entry).result;
      return await preload(hold.relay, bytes, { ...this.feeding, depot: this.depot }, context);
    } finally {
      hold.release(Infinity);
    }
  }

  /** Resolves once they are off the disks. Viewers go on with what they have open, and then from the origin. */
  async purge(matches: (entry: Entry) => boolean): Promise<{ titles: number; bytes: number }> {
    await this.parts.workshop.array.cache.whenScanned();
    const entries = [...this.register.entries.values()].filter(matches);
    const held = entries.filter(({ title }) => title.heldBytes > 0);
    const bytes = held.reduce((sum, { title }) => sum + title.heldBytes, 0);
    for (const entry of entries) this.register.retire(entry);
    await this.depot.settled();
    return { titles: held.length, bytes };
  }

  /** Evicts until there is room for something that matters more, or nothing is left that can go. */
  async giveWay(isEnough: () => boolean): Promise<void> {
    while (!isEnough()) {
      const { space, policy } = this.register.books;
      const { usedBytes } = space;
      policy.makeRoom(space.freeBytes + Math.ceil(YIELD_SHARE * usedBytes), Date.now());
      if (space.usedBytes === usedBytes) return;
      await this.depot.settled();
    }
  }

  async stop(): Promise<void> {
    const { depot, relays } = this;
    this.directory.stop();
    this.surveys.stop();
    relays.stop();
    const flushed = Promise.all([...relays].map((relay) => depot.flush(relay)));
    await within(this.parts.engine.clock, STOP_WRITES_MS, flushed).catch(() => undefined);
    depot.stop();
  }
}
