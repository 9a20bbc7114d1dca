import { constants } from 'node:fs';
import { resolve } from 'node:path';
import fs from 'fs-extra';
import { realClock as clock } from '../base/clock.js';
import { messageOf, UsageError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { SharedPageMemory } from '../disk/page-memory.js';
import { Clients } from '../http/clients.js';
import { LinkPacer } from '../http/link-pacer.js';
import { MediaRoute } from '../http/media-route.js';
import { Refusals } from '../http/refusals.js';
import { createHttpServer } from '../http/server.js';
import { Viewers } from '../http/viewers.js';
import { Engine } from '../scheduler/engine.js';
import { pageBytesFor } from '../scheduler/page-pool.js';
import { Catalog } from '../store/catalog.js';
import { ffprobeOf, stateFolderOf } from './config-file.js';
import type { Config } from './config-schema.js';
import { Drives } from './drives.js';
import { listen } from './listen.js';
import { RememberedModels } from './remembered-models.js';
import { statusOf } from './status.js';

export interface Daemon {
  readonly url: string;
  readonly drives: Drives;
  /** Ends every response and every thread. Resolves with false if a thread is stuck on a dead disk. */
  stop(): Promise<boolean>;
}

/** Connects the parts. It resolves once it listens and has loaded the index, while disks may still be being measured. */
export async function startDaemon(config: Config, log: Log): Promise<Daemon> {
  const stateFolder = await prepareState(config);
  const { link } = config.network;
  const pageBytes = pageBytesFor(config.memory);
  const memory = new SharedPageMemory(pageBytes, Math.floor(config.memory / pageBytes));
  const engine = new Engine(clock, memory, config.scheduler, link);
  const drives: Drives = new Drives({
    engine,
    memory,
    log,
    models: new RememberedModels(stateFolder),
    sampleFiles: (scheduler, count) => catalog.sampleFiles(scheduler, count),
  });
  const catalog = new Catalog({
    libraries: config.library.map(({ path, allow_links_to }) => ({ path, allowLinksTo: allow_links_to })),
    stateFolder,
    accessFor: (device, folder, libraryPath) =>
      drives.schedulerFor(
        device,
        folder,
        config.library.find(({ path }) => resolve(path) === libraryPath)!,
      ),
    fallbackBytesPerSecond: config.media.fallback_rate,
    ffprobe: await ffprobeOf(config),
    clock,
    log,
  });
  const viewers = new Viewers(clock, config.viewers.resume);
  const refusals = new Refusals(clock, log);
  const sending = { clock, pacer: link ? new LinkPacer(link) : undefined, silenceMs: config.viewers.resume };
  let serving = false;
  const isReady = () => serving && drives.measured;
  const server = createHttpServer({
    media: new MediaRoute({ catalog, engine, viewers, refusals, sending, setsCookie: config.viewers.cookie }),
    catalog,
    clients: new Clients(config.http.trusted_proxies),
    corsOrigins: config.http.cors_origins,
    log,
    isReady,
    status: () => statusOf({ engine, drives, catalog, viewers, refusals }, isReady()),
  });

  const stop = async () => {
    serving = false;
    const closed = new Promise((done) => server.close(done));
    server.closeAllConnections();
    await closed;
    engine.stop();
    const [, threadsEnded] = await Promise.all([catalog.stop(), drives.stop()]);
    viewers.stop();
    return threadsEnded;
  };

  const url = await listen(server, config.listen);
  server.on('error', (error) => log.error(`cannot take a connection: ${error.message}`));
  try {
    await catalog.start();
  } catch (error) {
    await stop();
    throw error;
  }
  serving = true;
  return { url, drives, stop };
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
