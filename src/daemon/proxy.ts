import { join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { RefusedChange } from '../base/refused-change.js';
import { Cache, type CacheSettings } from '../cache/cache.js';
import type { OriginName } from '../cache/titles/directory.js';
import type { Entry } from '../cache/titles/entry.js';
import { HttpOrigin } from '../cache/origin/http-origin.js';
import { keyOfName } from '../cache/origin/keys.js';
import { POLICIES, settingsFor } from '../cache/policies/index.js';
import type { Upstream } from '../cache/origin/upstream.js';
import { matcherOf } from '../cache/titles/purge-scope.js';
import type { Cluster } from '../cluster/cluster.js';
import { position } from '../cluster/positioning.js';
import type { CacheAdmin, CachedJson, CacheStatus, LoadOrder } from '../http/cache-admin.js';
import type { Job, JobContext, JobPayload } from '../jobs/job-queue.js';
import { inWindow, parseWindow } from '../jobs/window.js';
import type { Keeper } from '../replication/keeper.js';
import type { Usher } from '../replication/usher.js';
import type { Workshop } from '../replication/workshop.js';
import type { Engine } from '../scheduler/engine.js';
import type { Config } from './config-schema.js';
import { StateFile } from './state-file.js';
import { VERSION } from './version.js';

const SAVE_MEMOS_MS = 300_000;
/** A viewer in mid-title waits for this many of the origin's timeouts. */
const PATIENCE_TIMEOUTS = 3;
const RANGES_LISTED_MAX = 100;

const savedSchema = z.object({
  policy: z.string(),
  memos: z.record(z.string(), z.array(z.number()).optional().catch([])),
});

/** The part of the memory budget that holds segments from the origin. */
export function relayBytesOf({ origin, cache, memory }: Config): number {
  return origin.url === undefined ? 0 : Math.floor(memory * cache.memory_share);
}

export interface ProxyParts {
  readonly engine: Engine;
  readonly storage: { readonly usher: Usher; readonly workshop: Workshop; readonly keeper: Pick<Keeper, 'queue'> };
  readonly stateFolder: string;
  readonly log: Log;
  readonly certificates: string | undefined;
}

/** Connects the cache to the origin, the array, the jobs and the API. */
export class OriginProxy implements CacheAdmin {
  readonly cache: Cache;
  readonly origin: HttpOrigin;
  /** Fills the cache in the origin's place, and passes purges on. */
  cluster: Cluster | undefined;
  private readonly memos: StateFile;

  constructor(
    public config: Config,
    private readonly parts: ProxyParts,
  ) {
    const { engine, storage, stateFolder, log, certificates } = parts;
    const { clock } = engine;
    const { url, redirects_to, headers, timeout, connections } = config.origin;
    this.origin = new HttpOrigin({
      ...{ url: url!, redirectsTo: redirects_to, headers, timeoutMs: timeout, connectionsMax: connections },
      ...{ ca: certificates, userAgent: `Rondo/${VERSION}`, clock },
    });
    this.memos = new StateFile(join(stateFolder, 'cache-policy.json'), clock, log);
    const learnt = () => ({ policy: this.cache.register.policy.name, memos: this.cache.register.saveMemos() });
    const { usher, workshop } = storage;
    const upstream: Upstream = {
      ask: (question) => (this.cluster?.upstream ?? this.origin).ask(question),
      stop: () => this.origin.stop(),
    };
    this.cache = new Cache(
      { engine, usher, workshop, upstream, log, onUse: () => this.memos.save(learnt, SAVE_MEMOS_MS) },
      settingsOf(config),
    );
  }

  /** Call it once the array has started. */
  async start(): Promise<void> {
    const saved = savedSchema.safeParse(await this.memos.read()).data;
    this.cache.start(saved?.policy === this.config.cache.policy ? saved.memos : {});
  }

  /** The origin's address, headers and timeouts, and the memory, stay as they are. */
  reconfigure(config: Config): void {
    this.config = config;
    this.cache.reconfigure(settingsOf(config));
  }

  list({ after = '', limit }: { after?: string; limit: number }): CachedJson[] {
    const entries = [...this.cache.register.entries.values()].filter(({ key, held }) => key > after && held.size > 0);
    return entries
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .slice(0, limit)
      .map((entry) => describe(entry, this.cache.register.books.policy.viewersOf(entry.title)));
  }

  load(path: string, { bytes, hosts, window }: LoadOrder): Job {
    const { key } = this.nameOf(path);
    const hostsUp = 1 + (this.cluster?.hosts.view().others.length ?? 0);
    if ((hosts ?? 1) > hostsUp) {
      const found = `only ${hostsUp} that ${hostsUp === 1 ? 'caches this origin is' : 'cache this origin are'} up`;
      throw new RefusedChange('conflict', `${hosts!} hosts are asked for, but ${found}`);
    }
    try {
      if (window !== undefined) parseWindow(window);
    } catch (error) {
      throw new RefusedChange('invalid', `window: ${messageOf(error)}`);
    }
    const terms = [bytes && `${bytes} bytes`, hosts && `on ${hosts} hosts`, window].filter(Boolean);
    const payload = { path, ...(bytes && { bytes }), ...(hosts && { hosts }), ...(window && { window }) };
    return this.parts.storage.keeper.queue.add(
      'load',
      terms.length > 0 ? `${key} (${terms.join(', ')})` : key,
      payload,
    );
  }

  /** What a `load` job does. */
  runLoad(path: string, { bytes, hosts: count, window }: LoadOrder, context: JobContext): Promise<JobPayload> {
    const name = this.nameOf(path);
    const loadHere = (within: JobContext) => this.cache.load(name, bytes ?? Infinity, within);
    const run = async (within: JobContext) => {
      const hosts = this.cluster?.hosts;
      if (count === undefined || !hosts) return { bytes: await loadHere(within) };
      return position({ hosts, count, loadHere, key: name.key, call: { verb: 'load', path, bytes } }, within);
    };
    return window === undefined ? run(context) : inWindow(this.parts.engine.clock, window, context, run);
  }

  purge(path: string, isPrefix: boolean): Promise<{ titles: number; bytes: number }> {
    const name = isPrefix ? path.replace(/^\//, '') : this.nameOf(path).key;
    const matches = matcherOf([{ name, isPrefix }]);
    const carryOut = () => this.cache.purge(({ key, notes }) => matches({ key, path: notes.path }));
    return this.cluster ? this.cluster.purges.add(name, isPrefix, carryOut) : carryOut();
  }

  nameOf(path: string): OriginName {
    const name = keyOfName(path, this.config.origin.queries);
    if (!name) throw new RefusedChange('invalid', `${JSON.stringify(path.slice(0, 200))} is not a path at the origin`);
    return name;
  }

  status(): CacheStatus {
    const { cache, origin } = this;
    const { register, grounds, memory, gate } = cache;
    const url = new URL(this.config.origin.url!);
    const { viewings, hits, qualitySum, ratio } = register.books.policy.quality;
    let titles = 0;
    for (const { held } of register.entries.values()) if (held.size > 0) titles++;
    return {
      policy: register.policy.name,
      capacityBytes: grounds.capacityBytes,
      usedBytes: grounds.usedBytes,
      stagedBytes: cache.depot.staging.bytes,
      evictedBytes: register.evictedBytes,
      scanning: this.parts.storage.workshop.array.cache.isScanning,
      titles,
      memoryBytes: memory.totalBytes,
      memoryUsedBytes: memory.usedBytes,
      requests: cache.requests,
      sentBytes: cache.sent.bytes,
      hitBytes: cache.sent.heldBytes,
      relayedViewers: gate.relayed,
      layered: { viewings, hits, qualitySum, qualityHitRatio: hits > 0 ? ratio : null },
      origin: {
        url: url.origin + url.pathname,
        ...{ requests: origin.requests, bytes: origin.bytes, failures: origin.failures },
        lastError: origin.lastError ?? null,
        fetches: cache.fetches.size,
        bytesPerSecond: cache.meter.bytesPerSecond === undefined ? null : Math.round(cache.meter.bytesPerSecond),
        linkBytesPerSecond: cache.settings.linkBytesPerSecond ?? null,
        reservedBytesPerSecond: gate.reservedBytesPerSecond,
      },
    };
  }

  async stop(): Promise<void> {
    await this.cache.stop();
    await Promise.all([this.memos.flush(), this.origin.stop()]);
  }
}

function settingsOf(config: Config): CacheSettings {
  const { origin, cache, media } = config;
  const { policy: name, parameters } = cache;
  return {
    policy: { name, create: POLICIES.get(name)!.create, ...settingsFor(name, parameters, Math.random) },
    layers: { declared: cache.layers.map(({ files }) => files), readsHls: cache.hls_layers, queries: origin.queries },
    capacityBytes: cache.capacity,
    stagingShare: cache.staging_share,
    segmentBytes: cache.segment,
    memoryBytes: relayBytesOf(config),
    freshMs: origin.fresh,
    patienceMs: PATIENCE_TIMEOUTS * origin.timeout,
    linkBytesPerSecond: origin.link,
    fallbackBytesPerSecond: media.fallback_rate,
  };
}

function describe(entry: Entry, viewers: number): CachedJson {
  const { key, notes, title, held, file } = entry;
  const { sizeBytes, segmentBytes, layer } = title;
  return {
    ...{ key, path: notes.path, url: `/media/${key}`, contentType: notes.contentType, sizeBytes },
    cachedBytes: title.heldBytes,
    ranges: held
      .list()
      .slice(0, RANGES_LISTED_MAX)
      .map(([from, to]) => [from * segmentBytes, Math.min(sizeBytes, to * segmentBytes)]),
    disks: (file?.disks ?? []).map(({ path }) => path),
    fresh: entry.isFresh(Date.now()),
    viewers,
    layer: layer ? { number: layer.number, of: layer.stack.layers.length } : null,
  };
}
