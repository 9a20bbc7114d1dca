import type { Clock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { within } from '../jobs/deadline.js';
import type { Config } from './config-schema.js';
import type { Daemon } from './daemon.js';
import type { Logger } from './logger.js';
import type { Notifier } from './notifier.js';

/** The check of a configuration looks at its folders, and one may be on a dead disk. */
const READ_DEADLINE_MS = 30_000;

export interface ReloaderParts {
  readonly clock: Clock;
  readonly log: Omit<Logger, 'close'>;
  readonly notifier: Pick<Notifier, 'ready' | 'reloading'>;
  readonly rereadConfig: (() => Promise<Config>) | undefined;
}

type Reloadable = Pick<Daemon, 'reload' | 'summary' | 'isProgressing'>;

/** Runs one reload at a time. Requests that come during the start, or during a reload, make one more after it. */
export class Reloader {
  /** The last one that was applied. */
  config: Config | undefined;
  private daemon: Reloadable | undefined;
  private isWanted = false;
  private isBusy = false;

  constructor(private readonly parts: ReloaderParts) {}

  request(): void {
    this.isWanted = true;
    void this.work();
  }

  start(daemon: Reloadable): void {
    this.daemon = daemon;
    void this.work();
  }

  stop(): void {
    this.daemon = undefined;
  }

  private async work(): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.isWanted && this.daemon) {
      const { daemon } = this;
      this.isWanted = false;
      this.parts.notifier.reloading();
      this.parts.notifier.ready(daemon, await this.reload());
    }
    this.isBusy = false;
  }

  /** Resolves with what the operator still has to see to, if anything. */
  private async reload(): Promise<string> {
    const { clock, log, rereadConfig } = this.parts;
    if (!rereadConfig) {
      log.warn('there is nothing to reload: the daemon was started without --config');
      return '';
    }
    try {
      const config = await within(clock, READ_DEADLINE_MS, rereadConfig());
      if (!this.daemon) return '';
      const keys = await this.daemon.reload(config);
      this.config = config;
      log.configure(config.log);
      log.info('reloaded the configuration');
      if (keys.length === 0) return '';
      const remark = `a restart is needed for ${keys.join(', ')}`;
      log.warn(remark);
      return remark;
    } catch (error) {
      const faults = messageOf(error).split('\n');
      for (const fault of faults) log.error(`cannot reload, so the old settings stay: ${fault}`);
      return `the last reload failed: ${faults[0]!}`;
    }
  }
}
