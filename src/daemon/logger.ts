import { once } from 'node:events';
import { fstatSync } from 'node:fs';
import winston from 'winston';
import type { Log } from '../base/log.js';
import { printable } from '../base/text.js';
import type { Config } from './config-schema.js';

type Settings = Pick<Config['log'], 'level' | 'format'>;

export interface Logger extends Log {
  configure(settings: Settings): void;
  /** Resolves once everything has been written. Later messages are dropped. */
  close(): Promise<void>;
}

/** syslog's numbers, which are not winston's. */
const PRIORITIES: Record<string, number> = { error: 3, warn: 4, info: 6, debug: 7 };
/** journald splits a line at 48 KiB and reads a priority from the rest. An escape takes up to 6 bytes. */
const MESSAGE_LENGTH_MAX = 8000;

/** A service's children inherit JOURNAL_STREAM wherever their output goes, so the stream itself is compared. */
export function isJournal(descriptor: number): boolean {
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** One line for each message, on standard error. */
export function createLogger(settings: Settings): Logger {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- winston types it as an interface
  const logger = winston.createLogger({ transports: new winston.transports.Stream({ stream: process.stderr }) });
  const configure = ({ level, format }: Settings) => {
    logger.level = level;
    logger.format = formatOf(format, isJournal(process.stderr.fd));
  };
  configure(settings);
  // A closed pipe must not end the daemon.
  process.stderr.on('error', () => undefined);
  const at = (level: string) => (text: string) => {
    if (logger.writableEnded || !logger.isLevelEnabled(level)) return;
    logger.log({ level, message: text.length > MESSAGE_LENGTH_MAX ? `${text.slice(0, MESSAGE_LENGTH_MAX)}...` : text });
  };
  return {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    configure,
    async close() {
      if (logger.writableEnded) return;
      const finished = once(logger, 'finish');
      logger.end();
      await finished;
      await new Promise((resolve) => process.stderr.write('', resolve));
    },
  };
}

function formatOf(format: Settings['format'], toJournal: boolean): winston.Logform.Format {
  const { combine, timestamp, printf } = winston.format;
  const line = printf(({ level, message, timestamp: time }) => {
    const priority = toJournal ? `<${PRIORITIES[level]!}>` : '';
    if (format === 'json') return priority + printable(JSON.stringify({ level, message, timestamp: time }));
    // The journal keeps the time itself.
    return (priority || `${String(time)} ${level} `) + printable(String(message));
  });
  return combine(timestamp(), line);
}
