import { constants } from 'node:fs';
import type { Server } from 'node:http';
import fs from 'fs-extra';
import { realClock as clock } from '../base/clock.js';
import { messageOf, UsageError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { SharedPageMemory } from '../disk/page-memory.js';
import { bearsToken } from '../http/admin-access.js';
import { Clients } from '../http/clients.js';
import { LinkPacer } from '../http/link-pacer.js';
import { MediaRoute } from '../http/media-route.js';
import { OriginRoute } from '../http/origin-route.js';
import { Refusals } from '../http/refusals.js';
import { createHttpServer } from '../http/server.js';
import { Viewers } from '../http/viewers.js';
import { Engine } from '../scheduler/engine.js';
import { pageBytesFor } from '../scheduler/page-pool.js';
import { adminSocketPath, listenOnAdminSocket } from './admin-socket.js';
import { Administration } from './administration.js';
import { adminTokenOf, ffprobeOf, rulesOf, stateFolderOf } from './config-file.js';
import type { Config } from './config-schema.js';
import { Drives } from './drives.js';
import { queueMakerOf } from './job-queues.js';
import { listen } from './listen.js';
import { Monitor } from './monitor.js';
import { certificatesOf, relayBytesOf } from './proxy.js';
import { RememberedModels } from './remembered-models.js';
import { Storage } from './storage.js';

export interface Daemon {
  readonly url: string;
  readonly drives: Drives;
  /** Ends every response and every thread. Resolves with false if a thread is stuck on a dead disk. */
  stop(): Promise<boolean>;
}

/**
 * Connects the parts. It resolves once it listens and has loaded the index, while disks may still be being measured.
 * `rereadConfig` lets a disk be added while it serves.
 */
export async function startDaemon(config: Config, log: Log, rereadConfig?: () => Promise<Config>): Promise<Daemon> {
  const stateFolder = await prepareState(config);
  const token = await adminTokenOf(config);
  const certificates = await certificatesOf(config);
  const { link } = config.network;
  const poolBytes = config.memory - relayBytesOf(config);
  const pageBytes = pageBytesFor(poolBytes);
  const memory = new SharedPageMemory(pageBytes, Math.floor(poolBytes / pageBytes));
  const engine = new Engine(clock, memory, rulesOf(config), link);
  const drives: Drives = new Drives({
    engine,
    memory,
    log,
    models: new RememberedModels(stateFolder),
    sampleFiles: (scheduler, count) => storage.sampleFiles(scheduler, count),
  });
  const [ffprobe, createQueue] = await Promise.all([ffprobeOf(config), queueMakerOf(config, clock, log)]);
  const storage = new Storage(config, { engine, drives, stateFolder, log, ffprobe, createQueue, certificates });
  const { shelf, usher, desk, proxy } = storage;
  const viewers = new Viewers(clock, usher, config.viewers.resume);
  const refusals = new Refusals(clock, log);
  const sending = {
    clock,
    pacer: link ? new LinkPacer(link) : undefined,
    silenceMs: config.viewers.resume,
    fallbackBytesPerSecond: config.media.fallback_rate,
  };
  const origin =
    proxy &&
    new OriginRoute({
      ...{ cache: proxy.cache, upstream: proxy.origin, sending, refusals },
      queries: () => proxy.config.origin.queries,
      isOwn: (via) => proxy.origin.isOwn(via),
      isAdmin: (authorization) => bearsToken(authorization, token),
      admit: () => proxy.cache.admitUnknown(),
    });
  let serving = false;
  const isReady = () => serving && drives.measured;
  const monitor = new Monitor({ engine, drives, storage, viewers, refusals, isReady, signed: (url) => url });
  const onStarted = (delayMs: number, isFirst: boolean) => monitor.metrics.started(delayMs, isFirst);
  const site = {
    media: new MediaRoute({
      shelf,
      desk,
      origin,
      viewers,
      refusals,
      sending,
      onStarted,
      setsCookie: config.viewers.cookie,
    }),
    pages: monitor.pages,
    admin: new Administration(storage, rereadConfig),
    cache: proxy,
    clients: new Clients(config.http.trusted_proxies),
    corsOrigins: config.http.cors_origins,
    ...{ token, log, isReady },
  };
  const server = createHttpServer({ ...site, trusted: false });
  const adminServer = createHttpServer({ ...site, trusted: true });

  const stop = async () => {
    serving = false;
    await Promise.all([server, adminServer].map(close));
    await storage.stop();
    engine.stop();
    const threadsEnded = await drives.stop();
    viewers.stop();
    return threadsEnded;
  };

  try {
    const url = await listen(server, config.listen);
    server.on('error', (error) => log.error(`cannot take a connection: ${error.message}`));
    await storage.start();
    await listenOnAdminSocket(adminServer, adminSocketPath(config), log);
    serving = true;
    return { url, drives, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function close(server: Server): Promise<unknown> {
  const closed = new Promise((resolve) => server.close(resolve));
  server.closeAllConnections();
  return closed;
}

async function prepareState(config: Config): Promise<string> {
  const folder = stateFolderOf(config);
  try {
    await fs.ensureDir(folder);
    await fs.access(folder, constants.W_OK);
  } catch (error) {
    throw new UsageError(`cannot keep state in ${folder}: ${messageOf(error)}; choose another folder with --state`);
  }
  return folder;
}
