import { Quotas } from '../../dist/access/quotas.js';
import { limitsOf } from '../../dist/daemon/access-rules.js';
import { Administration } from '../../dist/daemon/administration.js';
import { rulesOf } from '../../dist/daemon/config-file.js';
import { relayBytesOf } from '../../dist/daemon/proxy.js';
import { Storage } from '../../dist/daemon/storage.js';
import { EmulatedDisk } from '../../dist/disk/emulated-disk.js';
import { ModelTracker } from '../../dist/disk/model-tracker.js';
import { SparePages } from '../../dist/http/gathering.js';
import { Holdovers } from '../../dist/http/holdovers.js';
import { MediaRoute } from '../../dist/http/media-route.js';
import { OriginRoute } from '../../dist/http/origin-route.js';
import { Refusals } from '../../dist/http/refusals.js';
import { Viewers } from '../../dist/http/viewers.js';
import { LocalQueue } from '../../dist/jobs/local-queue.js';
import { Engine } from '../../dist/scheduler/engine.js';
import { Mount } from './mount.js';

/** Slow, so that some fifteen viewers fill it and every byte can be moved and compared. */
export const MODEL = { bytesPerSecond: 1.6e6, sweepMs: 12, positionMs: 8 };
const PAGE_BYTES = 65536;
/** Each daemon takes the last one's memory, which is quicker than new. */
const PAGES = Buffer.alloc(64 << 20);

/** One life of the daemon: its Storage and its media route, as daemon.ts and site.ts connect them, with no socket. */
export class Host {
  isServing = false;
  hasEnded = false;
  /** By platter. */
  drives = new Map();

  constructor(world) {
    const { config, origin } = (this.world = world);
    const after = (delayMs, action) => world.clock.after(delayMs, () => this.hasEnded || action());
    const clock = { now: () => world.clock.now(), after };
    const note = (text) => this.hasEnded || world.note(`log: ${text}`);
    const log = { debug() {}, info: note, warn: note, error: note };
    const bytes = PAGES.subarray(0, config.memory - relayBytesOf(config));
    const view = (slot, from, to) => bytes.subarray(slot * PAGE_BYTES + from, slot * PAGE_BYTES + to);
    const memory = { pageBytes: PAGE_BYTES, pageCount: Math.floor(bytes.length / PAGE_BYTES), view };
    const engine = (this.engine = new Engine(clock, memory, rulesOf(config)));
    const drives = { schedulerFor: async (device) => this.driveOf(world.platters[device]), measureIfAssumed() {} };
    const createQueue = (kinds) => new LocalQueue({ kinds, clock, log });
    const storage = (this.storage = new Storage(config, { engine, drives, stateFolder: '/state', log, createQueue }));
    const { shelf, desk, usher, proxy } = storage;
    proxy.origin.ask = (question) => origin.ask(question, clock);

    const viewers = (this.viewers = new Viewers(clock, usher, config.viewers.resume));
    const sending = {
      ...{ clock, sparePages: new SparePages(engine.pool), silenceMs: config.viewers.resume },
      fallbackBytesPerSecond: config.media.fallback_rate,
    };
    const common = { sending, refusals: new Refusals(clock, { ...log, warn() {} }) };
    this.admin = new Administration(storage);
    this.route = new MediaRoute({
      ...{ ...common, shelf, desk, viewers, holdovers: new Holdovers(viewers), quotas: new Quotas(limitsOf(config)) },
      origin: new OriginRoute({ ...common, cache: proxy.cache, queries: () => 'keep', isOwn: () => false }),
      ...{ onStarted() {}, isStopping: () => !this.isServing, setsCookie: () => false },
    });
  }

  async start() {
    await this.storage.start();
    this.isServing = true;
  }

  /** Without `isOrderly`, as by `kill -9`. */
  async stop(isOrderly) {
    this.isServing = false;
    if (isOrderly) await this.storage.stop();
    this.hasEnded = true;
    for (const { mount } of this.drives.values()) mount.isCut = true;
    this.world.origin.open.clear();
  }

  /** What is still held, by name. With no viewer and no job there should be nothing. */
  holdings() {
    const { engine, storage, viewers, world } = this;
    const { gate, fetches, memory } = storage.proxy.cache;
    const sum = (count) => [...this.drives.values()].reduce((total, drive) => total + count(drive), 0);
    const counts = {
      'bytes of pages': engine.pool.usedBytes,
      streams: engine.allStreams.size,
      descriptors: sum(({ mount }) => mount.openFiles.size),
      places: viewers.places.all.size,
      'reservations of disks': sum(({ scheduler }) => scheduler.ledger.load.streams),
      'reservations of the link': engine.admission.link.streams,
      'bytes of memory for viewers': engine.admission.committedBytes,
      "bytes a second of the origin's link": gate.reservedBytesPerSecond,
      'bytes booked for relaying': gate.committedBytes,
      'bytes of segments': memory.usedBytes,
      fetches: fetches.size,
      'answers of the origin': world.origin.open.size,
    };
    return Object.entries(counts).flatMap(([name, count]) => (count === 0 ? [] : `${count} ${name}`));
  }

  driveOf(platter) {
    const { engine, world, drives } = this;
    if (!drives.has(platter)) {
      const { clock } = engine;
      const mount = new Mount(platter, engine.pool.memory, (text) => world.fail(text));
      const disk = new EmulatedDisk({ model: MODEL, backing: mount, clock, random: world.random });
      Object.defineProperty(disk, 'slowdown', { get: () => platter.slowdown });
      const tracker = new ModelTracker(MODEL, clock, { mayBeFaster: false });
      drives.set(platter, { mount, scheduler: engine.addDisk(platter.folder, disk, tracker) });
    }
    return drives.get(platter).scheduler;
  }

  platterOf(scheduler) {
    return this.world.platters.find(({ folder }) => folder === scheduler.id);
  }
}
