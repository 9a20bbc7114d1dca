import { X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import tls from 'node:tls';
import type { buildConnector, Client } from 'undici';
import type { Clock } from '../../base/clock.js';
import { UsageError } from '../../base/errors.js';
import { UpstreamError } from './upstream.js';

export interface ConnectionOptions {
  readonly connectionsMax: number;
  /** For a free connection, for connecting and the head of an answer together, and for silence in a body. */
  readonly timeoutMs: number;
  /** PEM certificates to trust beside the usual ones. */
  readonly ca?: string | undefined;
  readonly clock: Clock;
}

const waitersMax = 1024;
const headBytesMax = 64 * 1024;

/** It is slow to load, and a daemon with no origin has no use for it. */
const undici = () => createRequire(import.meta.url)('undici') as typeof import('undici');

/** One socket at a time, kept alive between requests. */
export class Connection {
  readonly client: Client;
  private socket: Socket | undefined;

  constructor(
    readonly origin: string,
    connector: buildConnector.connector,
  ) {
    // The connector returns its socket, though its type does not say so.
    const open = connector as (...parameters: Parameters<typeof connector>) => Socket;
    this.client = new (undici().Client)(origin, {
      connect: (options, callback) => void (this.socket = open(options, callback)),
      maxHeaderSize: headBytesMax,
      headersTimeout: 0,
      bodyTimeout: 0,
    });
  }

  get isOpen(): boolean {
    return this.socket?.destroyed === false;
  }

  close(): void {
    this.client.destroy(() => undefined);
    // A client does not know of a socket that is still connecting, which would keep the process alive.
    this.socket?.destroy(new Error('closed'));
  }
}

/**
 * Lends at most `connectionsMax` connections, over all hosts. undici's Pool would not tell whether a socket had been
 * used before, which decides a retry, and its queue has neither a limit nor a deadline.
 */
export class Connections {
  private readonly connector: buildConnector.connector;
  private readonly idle: Connection[] = [];
  private readonly waiters = new Set<() => void>();
  private lent = 0;

  constructor(private readonly options: ConnectionOptions) {
    const trust = options.ca === undefined ? {} : { secureContext: contextTrusting(options.ca) };
    this.connector = undici().buildConnector({ timeout: 0, allowH2: false, ...trust });
  }

  async take(origin: string, signal: AbortSignal, mustBeNew: boolean): Promise<Connection> {
    if (this.lent < this.options.connectionsMax) this.lent++;
    else await this.wait(signal);
    const index = mustBeNew ? -1 : this.idle.findLastIndex((idle) => idle.origin === origin && idle.isOpen);
    if (index >= 0) return this.idle.splice(index, 1)[0]!;
    if (this.lent + this.idle.length > this.options.connectionsMax) this.idle.shift()?.close();
    return new Connection(origin, this.connector);
  }

  giveBack(connection: Connection, isReusable: boolean): void {
    if (isReusable) this.idle.push(connection);
    else connection.close();
    const [next] = this.waiters;
    if (next) next();
    else this.lent--;
  }

  closeIdle(): void {
    for (const connection of this.idle.splice(0)) connection.close();
  }

  private wait(signal: AbortSignal): Promise<void> {
    const { clock, timeoutMs, connectionsMax } = this.options;
    const busy = () => new UpstreamError(`all ${connectionsMax} connections to the origin are in use`, 'busy', 1000);
    if (this.waiters.size >= waitersMax) return Promise.reject(busy());
    return new Promise((resolve, reject) => {
      const leave = (error?: Error) => {
        this.waiters.delete(admit);
        signal.removeEventListener('abort', abort);
        timer.cancel();
        if (error === undefined) resolve();
        else reject(error);
      };
      const admit = () => leave();
      const abort = () => leave(signal.reason as Error);
      const timer = clock.after(timeoutMs, () => leave(busy()));
      signal.addEventListener('abort', abort);
      this.waiters.add(admit);
    });
  }
}

function contextTrusting(ca: string): tls.SecureContext {
  try {
    new X509Certificate(ca);
  } catch {
    throw new UsageError("the origin's certificate authority is not a certificate in PEM form");
  }
  // From Node 22.15 on, this includes what NODE_EXTRA_CA_CERTS and --use-system-ca add.
  const usual = (tls as { getCACertificates?: () => string[] }).getCACertificates?.() ?? tls.rootCertificates;
  return tls.createSecureContext({ ca: [...usual, ca] });
}
