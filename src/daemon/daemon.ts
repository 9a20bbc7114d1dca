import { constants } from 'node:fs';
import fs from 'fs-extra';
import { realClock as clock } from '../base/clock.js';
import { messageOf, UsageError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { counted } from '../base/wording.js';
import { SharedPageMemory } from '../disk/page-memory.js';
import { Engine } from '../scheduler/engine.js';
import { pageBytesFor } from '../scheduler/page-pool.js';
import type { ClusteringParts } from './clustering.js';
import { ffprobeOf, rulesOf, stateFolderOf } from './config-file.js';
import type { Config } from './config-schema.js';
import { Drives } from './drives.js';
import { queueMakerOf } from './job-queues.js';
import { Progress } from './progress.js';
import { relayBytesOf } from './proxy.js';
import { Reconfiguration } from './reconfiguration.js';
import { RememberedModels } from './remembered-models.js';
import { certificatesOf, clusterSecretOf } from './secrets.js';
import { Site, siteFilesOf } from './site.js';
import { Storage } from './storage.js';

export interface Daemon {
  readonly url: string;
  /** Undefined unless RTSP is on. */
  readonly rtspUrl: string | undefined;
  readonly drives: Drives;
  /** Applies it, or rejects and changes nothing. Resolves with the keys that have changed but need a restart. */
  reload(config: Config): Promise<string[]>;
  /** Admits no new viewer. Resolves when no response is under way, or when `stop.drain` has passed. */
  drain(): Promise<void>;
  /** One line about viewers and disks. */
  summary(): string;
  isReady(): boolean;
  /** False if, since earlier calls, a scheduler has made no round for a waiting viewer although its disk answers. */
  isProgressing(): boolean;
  /** Ends every response and every thread. Resolves with false if a thread is stuck on a dead disk. */
  stop(): Promise<boolean>;
}

export interface DaemonOptions {
  /** Lets a disk be added while it serves. */
  readonly rereadConfig?: () => Promise<Config>;
  /** Listening sockets that were inherited, by name. `http` stands in for `listen`, and `rtsp` for `rtsp.listen`. */
  readonly descriptors?: Readonly<Record<string, number>>;
}

/** Connects the parts. It resolves once it listens and has loaded the index, while disks may still be being measured. */
export async function startDaemon(config: Config, log: Log, options: DaemonOptions = {}): Promise<Daemon> {
  const stateFolder = await prepareState(config);
  const certificates = await certificatesOf(config, 'origin');
  const join = await clusterJoinerOf(config);
  const files = await siteFilesOf(config, log);
  const poolBytes = config.memory - relayBytesOf(config);
  const pageBytes = pageBytesFor(poolBytes);
  const memory = new SharedPageMemory(pageBytes, Math.floor(poolBytes / pageBytes));
  const engine = new Engine(clock, memory, rulesOf(config), config.network.link);
  const drives: Drives = new Drives({
    engine,
    memory,
    log,
    models: new RememberedModels(stateFolder),
    sampleFiles: (scheduler, count) => storage.sampleFiles(scheduler, count),
  });
  const [ffprobe, createQueue] = await Promise.all([ffprobeOf(config), queueMakerOf(config, clock, log)]);
  const joinCluster = join && ((own: Storage) => join({ engine, storage: own, stateFolder, log }));
  const storage = new Storage(config, {
    engine,
    drives,
    stateFolder,
    log,
    ffprobe,
    createQueue,
    certificates,
    joinCluster,
  });
  const site = new Site(config, files, { engine, drives, storage, log, rereadConfig: options.rereadConfig });
  const progress = new Progress(clock, engine.disks);
  const reconfiguration = new Reconfiguration({ engine, storage, site, log });

  const stop = async () => {
    reconfiguration.stop();
    await site.close();
    await storage.stop();
    engine.stop();
    const threadsEnded = await drives.stop();
    site.viewers.stop();
    return threadsEnded;
  };

  try {
    const url = await site.listen(options.descriptors?.http);
    await site.rtsp.listen(options.descriptors?.rtsp);
    await storage.start();
    await site.open();
    return {
      ...{ url, drives, stop, isReady: site.isReady, rtspUrl: site.rtsp.url },
      reload: (wanted) => reconfiguration.reload(wanted),
      drain: () => site.drain(),
      summary: () => summaryOf(site, drives, storage),
      isProgressing: () => progress.isMade(),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** The cluster's code, and its Redis client, are loaded only for a host that works with others. */
async function clusterJoinerOf(config: Config) {
  const secret = await clusterSecretOf(config);
  if (secret === undefined && config.cluster.advertise === undefined) return undefined;
  const certificates = await certificatesOf(config, 'cluster');
  const { Clustering } = await import('./clustering.js');
  return (parts: Omit<ClusteringParts, 'secret' | 'certificates'>) =>
    new Clustering(config, { ...parts, secret, certificates });
}

function summaryOf({ audience }: Site, drives: Drives, { workshop, catalog }: Storage): string {
  const troubles = {
    'being measured': drives.all.filter(({ source }) => source === 'measuring').length,
    'not answering': drives.all.filter(({ scheduler }) => scheduler.condition === 'hung').length,
    'out of service':
      workshop.array.disks.filter(({ access }) => !access).length + catalog.status().librariesAway.length,
  };
  const notes = Object.entries(troubles).flatMap(([trouble, count]) => (count > 0 ? `${count} ${trouble}` : []));
  return [counted(audience.count, 'viewer'), counted(drives.all.length, 'disk'), ...notes].join(', ');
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
