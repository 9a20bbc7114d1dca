import { once } from 'node:events';
import winston from 'winston';
import type { Log } from '../base/log.js';
import { printable } from '../base/text.js';
import type { Config } from './config-schema.js';

export interface Logger extends Log {
  /** Resolves once everything has been written. Later messages are dropped. */
  close(): Promise<void>;
}

/** One line for each message, on standard error. */
export function createLogger({ level, format }: Config['log']): Logger {
  const { combine, timestamp, json, printf } = winston.format;
  const text = printf((entry) => `${String(entry.timestamp)} ${entry.level} ${printable(String(entry.message))}`);
  const logger = winston.createLogger({
    level,
    format: combine(timestamp(), format === 'json' ? json() : text),
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- winston types it as an interface
    transports: new winston.transports.Stream({ stream: process.stderr }),
  });
  // A closed pipe must not end the daemon.
  process.stderr.on('error', () => undefined);
  const at = (name: string) => (message: string) => {
    if (!logger.writableEnded && logger.isLevelEnabled(name)) logger.log({ level: name, message });
  };
  return {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    async close() {
      const finished = once(logger, 'finish');
      logger.end();
      await finished;
      await new Promise((resolve) => process.stderr.write('', resolve));
    },
  };
}
