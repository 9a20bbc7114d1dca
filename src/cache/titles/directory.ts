import { setMaxListeners } from 'node:events';
import { posix } from 'node:path';
import type { Clock } from '../../base/clock.js';
import { RecentMap } from '../../base/recent-map.js';
import { within } from '../../jobs/deadline.js';
import { fileTypeOf } from '../../media/file-types.js';
import type { CacheStore } from '../../store/cache/cached-file.js';
import { looksLikeSegment } from '../../store/segments.js';
import { versionOf, type Entry, type Notes } from './entry.js';
import { inquire, type Finding } from './inquiry.js';
import type { Freshness } from '../origin/freshness.js';
import type { Upstream } from '../origin/upstream.js';
import type { Register } from './register.js';
import type { Demand } from '../fetching/demand.js';
import type { Relays } from '../fetching/relays.js';
import { START_PATIENCE_MS } from '../fetching/setbacks.js';

/** A playlist may be live, so unless the origin says otherwise it is fresh for no longer than this. */
const PLAYLIST_FRESH_MS = 1000;
/** How long it is remembered that an object cannot be shared, or that the origin failed to confirm one. */
const UNSHARED_MS = 10_000;
const EXCUSED_MS = 5000;
const REMEMBERED_MAX = 10_000;

/** See `keyOf`. */
export interface OriginName {
  readonly key: string;
  readonly target: string;
  readonly path: string;
  /** The proxies that the request has passed, so that a loop shows. */
  readonly via?: string;
}

export type Lookup = Entry | 'unshared' | 'absent';

export interface DirectoryParts {
  readonly clock: Clock;
  readonly upstream: Upstream;
  readonly store: CacheStore;
  readonly register: Register;
  readonly relays: Relays;
  readonly settings: () => { readonly segmentBytes: number; readonly freshMs: number };
  readonly failed: (path: string, error: Error) => void;
}

/** Finds the version of an object that may be served now. Requests that come together share one question to the origin. */
export class Directory {
  private readonly inquiries = new Map<string, Promise<Lookup>>();
  private readonly unsharedUntilMs = new RecentMap<string, number>(REMEMBERED_MAX);
  private readonly lengths = new RecentMap<string, number>(REMEMBERED_MAX);
  private readonly playlistFolders = new RecentMap<string, true>(REMEMBERED_MAX);
  private readonly stopping = new AbortController();

  constructor(private readonly parts: DirectoryParts) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** `offset` is the first byte wanted. With `renews`, the origin is asked even for what is fresh. */
  async find(name: OriginName, offset: number, renews = false): Promise<Lookup> {
    const { clock, store, register } = this.parts;
    const { key, path } = name;
    if (fileTypeOf(path).role === 'playlist') this.noteListed(path);
    if (store.isScanning && !register.entries.has(key)) {
      await within(clock, START_PATIENCE_MS, store.whenScanned()).catch(() => undefined);
    }
    const known = register.entries.get(key);
    if (known) known.target = name.target;
    if (known?.isFresh(Date.now()) && !renews) return known;
    if (clock.now() < (this.unsharedUntilMs.get(key) ?? 0)) return 'unshared';

    const asked = this.inquiries.get(key) ?? this.inquire(name, offset, known);
    if (!known || known.notes.mustRevalidate || known.held.size === 0 || renews) return asked;
    return within(clock, START_PATIENCE_MS, asked).catch(() => {
      if (!known.isFresh(Date.now())) known.excusedUntilMs = Date.now() + EXCUSED_MS;
      return known;
    });
  }

  /** With its length known, the next request for it can be cached. */
  learnLength(key: string, validator: string, sizeBytes: number): void {
    this.lengths.set(JSON.stringify([key, validator]), sizeBytes);
    this.unsharedUntilMs.delete(key);
  }

  /** A playlist has been seen beside this path. */
  noteListed(path: string): void {
    this.playlistFolders.set(posix.dirname(path), true);
  }

  /** Whether it may be a segment of a presentation. */
  isListed(path: string): boolean {
    const folder = posix.dirname(path);
    return [folder, posix.dirname(folder)].some((each) => this.playlistFolders.get(each));
  }

  stop(): void {
    this.stopping.abort();
  }

  private inquire(name: OriginName, offset: number, known: Entry | undefined): Promise<Lookup> {
    const { clock, upstream } = this.parts;
    const { key, target, path, via } = name;
    const { segmentBytes, freshMs } = this.parts.settings();
    const asked = inquire(upstream, clock, {
      ...{ target, via, offset, segmentBytes, known },
      fallbackMs: Math.min(freshMs, fileTypeOf(path).role === 'playlist' ? PLAYLIST_FRESH_MS : Infinity),
      lengthOf: (validator) => this.lengths.get(JSON.stringify([key, validator])),
      signal: this.stopping.signal,
    })
      .then((finding) => this.conclude(name, finding, { known, segmentBytes }))
      .finally(() => this.inquiries.delete(key));
    asked.catch((error: unknown) => this.parts.failed(path, error as Error));
    this.inquiries.set(key, asked);
    return asked;
  }

  private conclude(
    name: OriginName,
    finding: Finding,
    asked: { known: Entry | undefined; segmentBytes: number },
  ): Lookup {
    const { clock, register } = this.parts;
    const { known, segmentBytes } = asked;
    const { key, path } = name;
    if (finding.kind === 'unchanged') {
      known!.excusedUntilMs = 0;
      known!.provenTarget = name.target;
      known!.note(finding.freshness ? freshnessNotes(finding.freshness) : { bornMs: Date.now() });
      return known!;
    }
    // A query that is no part of the key is its viewer's own affair.
    if (finding.kind === 'denied' && name.target !== key) return 'unshared';
    if (finding.kind !== 'new') {
      const current = register.entries.get(key);
      if (current) register.retire(current);
      if (finding.kind === 'absent') return 'absent';
      this.unsharedUntilMs.set(key, clock.now() + UNSHARED_MS);
      return 'unshared';
    }
    const { delivery, sizeBytes, freshness } = finding;
    const { etag, lastModified, validator, isRanged, contentType: stated } = delivery.description;
    const type = fileTypeOf(path);
    const contentType =
      stated === undefined || /^(application|binary)\/octet-stream/i.test(stated) ? type.contentType : stated;
    const isPlayed =
      type.role === 'title' || (type.role === 'other' && /^(video|audio)\/(?!.*mpegurl)/i.test(contentType));
    const query = key.includes('?') ? key.slice(key.indexOf('?')) : '';
    const entry = register.enter(
      { key, version: versionOf(delivery.description, sizeBytes), sizeBytes, segmentBytes },
      {
        ...{ etag, lastModified, validator, contentType, ...freshnessNotes(freshness) },
        path: path + query,
        streamed: isPlayed && !(this.isListed(path) && looksLikeSegment({ name: path, sizeBytes })),
        bytesPerSecond: 0,
        modifiedMs: Date.parse(lastModified ?? '') || Date.now(),
      },
    );
    entry.target = entry.provenTarget = name.target;
    entry.takesRanges = isRanged;
    this.receive(entry, finding);
    return entry;
  }

  /** The answer's first segment is wanted before any reader is there to say so. */
  private receive(entry: Entry, { delivery }: Extract<Finding, { kind: 'new' }>): void {
    const hold = this.parts.relays.hold(entry);
    const { relay } = hold;
    const at = Math.ceil(delivery.description.from / entry.title.segmentBytes);
    const onChange = () => {
      if (!relay.stock.arrived.has(at) && relay.isComing(at)) return;
      relay.demands.delete(demand);
      hold.release();
    };
    const demand: Demand = { at, nearTo: at + 1, wantTo: at + 1, usesDisk: true, onChange };
    relay.demands.add(demand);
    relay.adopt(delivery);
  }
}

function freshnessNotes({ ageMs, lifetimeMs, mustRevalidate, cacheControl }: Freshness) {
  return { bornMs: Date.now() - ageMs, lifetimeMs, mustRevalidate, cacheControl } satisfies Partial<Notes>;
}
