import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { RefusedChange } from '../base/refused-change.js';
import { formatTime } from '../base/units.js';
import { FrontDesk } from '../cache/front-desk.js';
import { Adding } from '../replication/adding.js';
import { Keeper } from '../replication/keeper.js';
import { createManager } from '../replication/managers/index.js';
import { Replicator } from '../replication/replicator.js';
import { Usher } from '../replication/usher.js';
import { Workshop } from '../replication/workshop.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Engine } from '../scheduler/engine.js';
import { ManagedArray } from '../store/array/managed-array.js';
import type { ManagedDisk } from '../store/array/stored.js';
import { Catalog } from '../store/catalog.js';
import { Shelf } from '../store/shelf.js';
import type { Clustering } from './clustering.js';
import { folderAt } from './config-change.js';
import type { Config, DiskConfig, FolderConfig } from './config-schema.js';
import type { Drives } from './drives.js';
import type { QueueMaker } from './job-queues.js';
import { OriginProxy } from './proxy.js';
import { ScrubSchedule } from './scrub-schedule.js';
import { readSource } from './source-file.js';
import { StateFile } from './state-file.js';

const SAVE_POPULARITY_MS = 60_000;

export interface StorageParts {
  readonly engine: Engine;
  readonly drives: Drives;
  readonly stateFolder: string;
  readonly log: Log;
  readonly ffprobe: string | undefined;
  readonly createQueue: QueueMaker;
  /** The origin's own, in PEM. */
  readonly certificates: string | undefined;
  /** Undefined for a host that knows of no other. */
  readonly joinCluster: ((storage: Storage) => Clustering) | undefined;
}

/** Connects everything that holds titles: the libraries, the managed disks, and the jobs that look after those. */
export class Storage {
  readonly catalog: Catalog;
  readonly shelf: Shelf;
  readonly usher: Usher;
  readonly workshop: Workshop;
  readonly adding: Adding;
  readonly replicator: Replicator;
  readonly keeper: Keeper;
  readonly schedule: ScrubSchedule;
  /** Undefined without an origin. */
  readonly proxy: OriginProxy | undefined;
  readonly desk: FrontDesk;
  readonly clustering: Clustering | undefined;
  private readonly array: ManagedArray;
  private readonly popularity: StateFile;
  private readonly folders = new Map<string, FolderConfig>();
  private started: Promise<void> | undefined;
  private review: Timer | undefined;

  constructor(
    /** As it runs now. */
    public config: Config,
    private readonly parts: StorageParts,
  ) {
    const { engine, drives, stateFolder, log, ffprobe, createQueue } = parts;
    const { clock } = engine;
    const common = { stateFolder, clock, log };
    const surveying = { fallbackBytesPerSecond: config.media.fallback_rate, ffprobe };
    const accessFor = (device: number, folder: string, configured: string) =>
      drives.schedulerFor(device, folder, this.folders.get(resolve(configured))!);
    for (const folder of [...config.library, ...config.disk]) this.folders.set(resolve(folder.path), folder);

    this.catalog = new Catalog({ ...common, ...surveying, libraries: librariesOf(config), accessFor });
    this.array = new ManagedArray({
      ...common,
      accessFor: (folder, device) => accessFor(device, folder, folder),
      onChange: () => this.arrayChanged(),
    });
    this.shelf = new Shelf(this.catalog, this.array, () => this.start());
    this.usher = new Usher(engine);
    this.workshop = new Workshop(this.array, config.placement, this.usher, clock);
    this.adding = new Adding(this.workshop, this.shelf, surveying);
    this.popularity = new StateFile(join(stateFolder, 'popularity.json'), clock, log);
    this.schedule = new ScrubSchedule(
      config.jobs.scrub_every,
      new StateFile(join(stateFolder, 'scrub.json'), clock, log),
      clock,
    );
    this.replicator = new Replicator(this.workshop, engine, {
      ordered: (order, path) => void this.keeper.replicate(order, path),
      outdated: (title) => void this.keeper.rebuild(title, true),
      learnt: (manager) => this.popularity.save(() => manager.save(), SAVE_POPULARITY_MS),
    });
    const proxy = config.origin.url === undefined ? undefined : new OriginProxy(config, { ...parts, storage: this });
    this.proxy = proxy;
    this.desk = new FrontDesk(clock, this.usher, this.replicator, proxy?.cache);
    this.workshop.reclaim = proxy && ((isEnough) => proxy.cache.giveWay(isEnough));
    this.keeper = new Keeper({
      ...{ workshop: this.workshop, adding: this.adding, replicator: this.replicator, clock, createQueue },
      ready: () => this.start(),
      readFile: (path, source, signal) => readSource(drives, path, source, signal),
      isOrphan: async ({ path, version }) =>
        !proxy?.cache.hasWhole(path, version) &&
        (await this.catalog.find(path))?.version !== version &&
        this.catalog.status().librariesAway.length === 0,
      load: async ({ path, ...order }, context) => {
        if (!proxy) throw new RefusedChange('conflict', 'no origin is configured');
        return proxy.runLoad(String(path), order, context);
      },
      onScrubbed: () => this.schedule.scrubbed(),
    });
    this.clustering = parts.joinCluster?.(this);
    applyViewerRules(engine, config);
    engine.timeoutMs = config.faults.timeout;
    engine.conditionChanged = (scheduler) => this.conditionChanged(scheduler);
  }

  /** Resolves once the index is loaded and the managed disks have been read. */
  start(): Promise<void> {
    return (this.started ??= this.load());
  }

  async attach(disk: DiskConfig): Promise<ManagedDisk> {
    const listed = folderAt(this.config.disk, disk.path);
    if (!listed) this.folders.set(resolve(disk.path), disk);
    const attached = await this.array.attach(specOf(disk));
    if (!folderAt(this.config.disk, disk.path)) this.config = { ...this.config, disk: [...this.config.disk, disk] };
    return attached;
  }

  /** `config` lists every disk that is in service. One that cannot be attached is logged, and tried at the next change. */
  async reconfigure(config: Config, onLibraryRemoved: () => void): Promise<void> {
    const before = this.config;
    this.config = { ...config, disk: config.disk.filter(({ path }) => folderAt(before.disk, path)) };
    for (const library of config.library) {
      if (!folderAt(before.library, library.path)) this.folders.set(resolve(library.path), library);
    }
    await this.catalog.setLibraries(librariesOf(config), (path) => {
      this.parts.drives.forget(this.folders.get(path)!);
      onLibraryRemoved();
    });
    for (const disk of config.disk) {
      const member = folderAt(this.array.disks, disk.path);
      if (member) this.array.resize(member, disk.capacity);
      else if (!folderAt(before.disk, disk.path))
        await this.attach(disk).catch((error: unknown) => this.parts.log.error(`${disk.path}: ${messageOf(error)}`));
    }
    applyViewerRules(this.parts.engine, config);
    this.workshop.sites.placement = config.placement;
    if (!isDeepStrictEqual(before.replication, config.replication)) this.makeManager(this.replicator.manager?.save());
    this.schedule.reschedule(config.jobs.scrub_every);
    this.proxy?.reconfigure(config);
    this.clustering?.reconfigure(config);
    this.arrayChanged();
  }

  /** Up to `count` large files on a device, to measure it by. */
  async sampleFiles(scheduler: DiskScheduler, count: number): Promise<string[]> {
    await this.start();
    const stored = this.array.sampleFiles(scheduler, count);
    return [...stored, ...(await this.catalog.sampleFiles(scheduler, count - stored.length))];
  }

  async stop(): Promise<void> {
    this.usher.stop();
    await Promise.all([this.keeper.stop(), this.schedule.stop(), this.popularity.flush(), this.catalog.stop()]);
    await Promise.all([this.proxy?.stop(), this.clustering?.cluster.stop()]);
    await this.array.stop();
    this.review?.cancel();
  }

  private async load(): Promise<void> {
    const [learnt] = await Promise.all([
      this.popularity.read(),
      this.catalog.start(),
      this.array.start(this.config.disk.map(specOf)),
    ]);
    this.makeManager(learnt);
    await this.proxy?.start();
    await this.clustering?.start();
    await this.schedule.start(() => this.keeper.scrub());
    for (const disk of this.array.disks) if (disk.state === 'draining' && disk.copies.size > 0) this.keeper.drain(disk);
    this.keeper.reconciler.start();
  }

  private makeManager(learnt: unknown): void {
    const { manager, slot, ageing, titles } = this.config.replication;
    const ageingMs = (path: string) => titles.find(({ prefix }) => path.startsWith(prefix))?.ageing ?? ageing;
    this.replicator.manager = createManager(manager, this.replicator, { slotMs: slot, ageingMs }, learnt);
  }

  private arrayChanged(): void {
    this.keeper.reconciler.changed();
    this.review ??= this.parts.engine.clock.after(0, () => {
      this.review = undefined;
      this.proxy?.cache.measure();
      this.usher.review();
      for (const { access, usedBytes } of this.array.disks)
        if (access) this.parts.drives.measureIfAssumed(access, usedBytes);
    });
  }

  private conditionChanged(scheduler: DiskScheduler): void {
    if (scheduler.condition === 'hung') {
      const reason = `it left a command unanswered for ${formatTime(this.config.faults.timeout)}`;
      this.parts.log.error(`disk ${scheduler.id}: ${reason}`);
      for (const disk of this.array.disks) if (disk.access === scheduler) this.array.fail(disk, reason);
    }
    this.usher.review();
  }
}

function librariesOf({ library }: Config) {
  return library.map(({ path, allow_links_to }) => ({ path, allowLinksTo: allow_links_to }));
}

function specOf({ path, capacity }: DiskConfig) {
  return { path, capacityBytes: capacity };
}

function applyViewerRules(engine: Engine, { viewers }: Config): void {
  engine.boarding.isOn = viewers.convoys;
  engine.queueWaitMs = viewers.queue_wait;
}
