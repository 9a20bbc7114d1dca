import { totalmem } from 'node:os';
import { inspect } from 'node:util';
import { realClock as clock, sleep } from '../base/clock.js';
import { messageOf, UsageError } from '../base/errors.js';
import { formatSize, formatTime } from '../base/units.js';
import { within } from '../jobs/deadline.js';
import { checkConfig } from './config-file.js';
import type { Config } from './config-schema.js';
import type { Daemon } from './daemon.js';
import { takeInheritance } from './inheritance.js';
import { checkLibraries } from './library-check.js';
import { createLogger, isJournal } from './logger.js';
import { Notifier } from './notifier.js';
import { senderTo } from './notify-socket.js';
import { ProcessEnd } from './process-end.js';
import { Reloader } from './reloader.js';
import { handleSignals } from './signals.js';
import { VERSION } from './version.js';

/** For closing files and ending threads, after the drain. */
const STOP_DEADLINE_MS = 8000;
/** The same after a second signal, and what a start that is under way gets to finish. */
const HURRY_DEADLINE_MS = 2000;
const FLUSH_DEADLINE_MS = 1000;
const CHECK_DEADLINE_MS = 10_000;

export interface Run {
  readonly readConfig: () => Promise<Config>;
  /** Whether `readConfig` has a file behind it, which may change. */
  readonly hasFile: boolean;
  readonly onListening: (url: string) => void;
}

/** Runs the daemon as the whole process, until it is told to stop. It rejects if the daemon cannot start. */
export function runDaemon(run: Run): Promise<never> {
  return new Lifecycle(run).live();
}

class Lifecycle {
  private readonly inherited = takeInheritance(process.env, process.pid);
  private readonly log = createLogger(checkConfig({}).log);
  private readonly end = new ProcessEnd();
  private readonly notifier: Notifier;
  private readonly reloader: Reloader;
  private readonly rereadConfig: (() => Promise<Config>) | undefined;
  private readonly signalled: Promise<NodeJS.Signals>;
  private readonly hurried: Promise<void>;

  constructor(private readonly run: Run) {
    const { log } = this;
    const { notifySocket, watchdogMs } = this.inherited;
    const rereadConfig = (this.rereadConfig = run.hasFile ? () => this.checkedConfig() : undefined);
    this.notifier = new Notifier(clock, log, notifySocket ? senderTo(notifySocket) : undefined, watchdogMs);
    this.reloader = new Reloader({ clock, log, notifier: this.notifier, rereadConfig });
    process.on('uncaughtException', (error) => void this.die(inspect(error), 1));
    let hurry: () => void;
    this.hurried = new Promise((resolve) => (hurry = resolve));
    this.signalled = new Promise((stop) => handleSignals({ stop, hurry, reload: () => this.reloader.request() }));
  }

  async live(): Promise<never> {
    const starting = this.start();
    await Promise.race([starting, this.signalled]).catch((error: unknown) => this.fail(error));
    const signal = await this.signalled;
    this.log.info(`stopping on ${signal}`);
    this.reloader.stop();
    const overdue = this.hurried.then(() => sleep(clock, HURRY_DEADLINE_MS)).then(() => 'a second signal has come');
    const trouble = await Promise.race([this.stop(starting, signal), overdue]);
    if (trouble) this.log.error(`${trouble}, so the process ends by ${signal}`);
    else this.log.info('stopped');
    await this.flush();
    return trouble ? this.end.bySignal(signal) : process.exit(0);
  }

  private async start(): Promise<Daemon> {
    const { log, rereadConfig } = this;
    const { descriptors } = this.inherited;
    const config = (this.reloader.config = await this.checkedConfig());
    log.configure(config.log);
    const hostBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    if (config.memory > 0.8 * hostBytes) {
      log.warn(`memory is ${formatSize(config.memory)}, but this host allows only ${formatSize(hostBytes)}; lower it`);
    }
    // Signals are handled already while the server's many modules load.
    const { startDaemon } = await import('./daemon.js');
    const daemon = await startDaemon(config, log, { rereadConfig, descriptors });
    log.info(`Rondo ${VERSION} listens on ${daemon.url} with ${formatSize(config.memory)} for buffers`);
    if (descriptors.http !== undefined) log.info("that is systemd's socket, which stands in for the listen key");
    if (daemon.rtspUrl !== undefined) log.info(`RTSP is at ${daemon.rtspUrl}`);
    this.run.onListening(daemon.url);
    this.notifier.ready(daemon);
    this.reloader.start(daemon);
    return daemon;
  }

  /** A folder that does not answer must not keep the others from being served. */
  private async checkedConfig(): Promise<Config> {
    const config = await this.run.readConfig();
    const checked = checkLibraries(config);
    const answered = checked.catch(() => undefined);
    await within(clock, CHECK_DEADLINE_MS, answered).then(
      () => checked,
      () => this.log.warn(`a folder has not answered in ${formatTime(CHECK_DEADLINE_MS)}; going on without the check`),
    );
    return config;
  }

  /** Resolves with what keeps the process from a clean exit, if anything. */
  private async stop(starting: Promise<Daemon>, signal: NodeJS.Signals): Promise<string | undefined> {
    // Only SIGTERM drains: the others come from someone at a terminal.
    const drainMs = signal === 'SIGTERM' ? (this.reloader.config?.stop.drain ?? 0) : 0;
    this.notifier.stopping(drainMs + STOP_DEADLINE_MS + 2 * HURRY_DEADLINE_MS);
    const daemon = await within(clock, HURRY_DEADLINE_MS, starting).catch(() => undefined);
    if (!daemon) return 'the start has not finished';
    this.reloader.stop();
    try {
      if (drainMs > 0) await Promise.race([daemon.drain(), this.hurried]);
      const threadsEnded = await within(clock, STOP_DEADLINE_MS, daemon.stop());
      return threadsEnded && (await this.end.settle()) ? undefined : 'a disk does not answer';
    } catch (error) {
      return `cannot stop in good order (${messageOf(error)})`;
    }
  }

  /** In the journal each line of the reason needs a priority. Elsewhere it is printed as any command's error is. */
  private async fail(error: unknown): Promise<never> {
    if (isJournal(process.stderr.fd) || !(await this.end.settle())) {
      return this.die(messageOf(error), error instanceof UsageError ? 2 : 1);
    }
    await this.notifier.close();
    throw error;
  }

  private async die(reason: string, status: number): Promise<never> {
    for (const line of reason.split('\n')) this.log.error(line);
    await this.flush();
    return (await this.end.settle()) ? process.exit(status) : this.end.bySignal('SIGKILL');
  }

  private async flush(): Promise<void> {
    for (const part of [this.notifier, this.log])
      await within(clock, FLUSH_DEADLINE_MS, part.close()).catch(() => null);
  }
}
