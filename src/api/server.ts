import type { z } from 'zod';
import type { Log } from '../base/log.js';
import { checkConfig, readConfig } from '../daemon/config-file.js';
import type { Config, configSchema } from '../daemon/config-schema.js';
import { checkLibraries } from '../daemon/library-check.js';

/** The keys of rondo.toml. */
export type Settings = z.input<typeof configSchema>;

export interface ServerOptions {
  /** Gets every level. Without it nothing is logged. */
  readonly log?: Log;
}

export interface Server {
  readonly url: string;
  /** As /readyz: the index is loaded and the disks are measured. */
  isReady(): boolean;
  /** Applies them, or rejects and changes nothing. Resolves with the keys that have changed but need a restart. */
  reload(settings: Settings | string): Promise<string[]>;
  /** Admits no new viewer. Resolves when the responses have ended, or `stop.drain` has passed. */
  drain(): Promise<void>;
  /** Ends every response and thread. Rejects if a thread is stuck on a dead disk. */
  stop(): Promise<void>;
}

const ignore = () => undefined;
const SILENCE: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Starts a server in this process, from settings or the path of a file of them. It leaves signals to the caller. */
export async function startServer(settings: Settings | string, { log = SILENCE }: ServerOptions = {}): Promise<Server> {
  const config = await configOf(settings);
  // Users of the estimator alone do not load the server's modules.
  const { startDaemon } = await import('../daemon/daemon.js');
  const rereadConfig = typeof settings === 'string' ? () => configOf(settings) : undefined;
  const daemon = await startDaemon(config, log, { rereadConfig });
  let stopping: Promise<boolean> | undefined;
  return {
    url: daemon.url,
    isReady: () => daemon.isReady(),
    reload: async (next) => daemon.reload(await configOf(next)),
    drain: () => daemon.drain(),
    async stop() {
      if (!(await (stopping ??= daemon.stop()))) throw new Error('a disk does not answer, and a thread is stuck on it');
    },
  };
}

async function configOf(settings: Settings | string): Promise<Config> {
  const config = typeof settings === 'string' ? await readConfig(settings) : checkConfig(settings, 'settings');
  await checkLibraries(config);
  return config;
}
