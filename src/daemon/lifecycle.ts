import { totalmem } from 'node:os';
import { formatSize } from '../base/units.js';
import type { Config } from './config-schema.js';
import { startDaemon } from './daemon.js';
import { createLogger } from './logger.js';
import { VERSION } from './version.js';

const STOP_DEADLINE_MS = 8000;

/** Runs the daemon as the whole process, until SIGTERM or SIGINT. */
export async function runDaemon(
  config: Config,
  rereadConfig: (() => Promise<Config>) | undefined,
  onListening: (url: string) => void,
): Promise<never> {
  const log = createLogger(config.log);
  // A worker that is stuck in a system call would make process.exit() hang.
  const kill = () => process.kill(process.pid, 'SIGKILL');
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, resolve);
  });
  void signalled.then(() => setTimeout(kill, STOP_DEADLINE_MS));

  const hostBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  if (config.memory > 0.8 * hostBytes) {
    log.warn(`memory is ${formatSize(config.memory)}, but this host allows only ${formatSize(hostBytes)}; lower it`);
  }
  const daemon = await startDaemon(config, log, { rereadConfig });
  log.info(`Rondo ${VERSION} listens on ${daemon.url} with ${formatSize(config.memory)} for buffers`);
  onListening(daemon.url);

  log.info(`stopping on ${await signalled}`);
  const threadsEnded = await daemon.stop();
  if (threadsEnded) log.info('stopped');
  else log.error('a disk does not answer, so the process ends by a signal');
  await log.close();
  if (!threadsEnded) kill();
  process.exit(0);
}
