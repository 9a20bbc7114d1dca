import { messageOf, UsageError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { formatTime } from '../base/units.js';
import { within } from '../jobs/deadline.js';
import type { Engine } from '../scheduler/engine.js';
import { identify } from '../store/array/identify.js';
import { changeOf, folderAt } from './config-change.js';
import type { Config } from './config-schema.js';
import { checkLibraries } from './library-check.js';
import { siteFilesOf, type Site } from './site.js';
import type { Storage } from './storage.js';

/** A drive may take 10 s to spin up. */
const CHECK_MS_MAX = 20_000;

export interface ReconfigurationParts {
  readonly engine: Engine;
  readonly storage: Storage;
  readonly site: Site;
  readonly log: Log;
}

/** Changes the running daemon's configuration. All that can refuse the change comes before the first step of it. */
export class Reconfiguration {
  private readonly first: Config;
  private latest: Promise<unknown> = Promise.resolve();
  private stopped = false;

  constructor(private readonly parts: ReconfigurationParts) {
    this.first = parts.storage.config;
  }

  /** Resolves with the keys that need a restart. Reloads take turns. */
  reload(wanted: Config): Promise<string[]> {
    const done = this.latest.then(() => this.apply(wanted));
    this.latest = done.catch(() => undefined);
    return done;
  }

  stop(): void {
    this.stopped = true;
  }

  private async apply(wanted: Config): Promise<string[]> {
    const { engine, storage, site, log } = this.parts;
    const running = storage.config;
    const { config, restartKeys, unlistedDisks } = changeOf(this.first, running, wanted);
    const checked = this.check(running, wanted).then(
      (warnings) => ({ warnings }),
      (error: unknown) => new UsageError(messageOf(error)),
    );
    const verdict = await within(engine.clock, CHECK_MS_MAX, checked).catch(
      () => new Error(`a library or a disk has not answered in ${formatTime(CHECK_MS_MAX)}`),
    );
    if (verdict instanceof Error) throw verdict;
    const files = await siteFilesOf(config, log);
    if (this.stopped) {
      await files.accessLog?.close();
      throw new Error('the daemon is stopping');
    }

    for (const warning of verdict.warnings) log.warn(warning);
    const { epsilon, reserve } = config.scheduler;
    engine.admission.retune({ epsilon, reserve }, config.network.link);
    const logClosed = site.reconfigure(config, files);
    await storage.reconfigure(config, () => site.holdovers.note());
    await logClosed;
    for (const path of unlistedDisks) {
      log.warn(`the disk ${path} stays in service until a restart; first move its titles: rondo disk drain ${path}`);
    }
    return restartKeys;
  }

  private async check(running: Config, wanted: Config): Promise<string[]> {
    const warnings = await checkLibraries(wanted);
    await Promise.all(
      wanted.disk.filter(({ path }) => !folderAt(running.disk, path)).map(({ path }) => identify(path)),
    );
    return warnings;
  }
}
