import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Quotas } from '../access/quotas.js';
import type { Log } from '../base/log.js';
import { HttpError } from './replies.js';

/** Connections past a limit are kept for long enough to be told so. Past this many of them, they are just closed. */
const SURPLUS_MAX = 256;
const SURPLUS_MS = 5000;
const WARN_EVERY_MS = 10_000;

export function tooManyConnections(whose: 'server' | 'address'): HttpError {
  const headers = { 'Retry-After': 5, Connection: 'close' };
  return whose === 'server'
    ? new HttpError(503, 'the server has too many connections', headers)
    : new HttpError(429, 'this address has too many connections', headers);
}

/** Holds a server's connections to their quotas, from before any TLS handshake. */
export class Door {
  /** By the peer's address and port, since under TLS a request's socket is not the connection's. */
  private readonly surplus = new Map<string, 'server' | 'address'>();
  private limited = 0;
  private warnedAtMs = -Infinity;

  constructor(
    private readonly quotas: Quotas,
    private readonly log: Log,
  ) {}

  watch(server: Server): void {
    server.on('connection', (socket: Socket) => {
      const counted = this.quotas.connect(socket.remoteAddress ?? '');
      if (typeof counted === 'function') return void socket.once('close', counted);
      if (this.surplus.size >= SURPLUS_MAX) return void socket.destroy();
      const peer = peerOf(socket);
      const timer = setTimeout(() => socket.destroy(), SURPLUS_MS);
      this.surplus.set(peer, counted);
      socket.once('close', () => {
        clearTimeout(timer);
        this.surplus.delete(peer);
      });
    });
  }

  /** Throws if the request's connection is one too many. */
  check({ socket }: IncomingMessage): void {
    const whose = this.surplus.size > 0 ? this.surplus.get(peerOf(socket)) : undefined;
    if (whose) throw tooManyConnections(whose);
  }

  /** Tells the operator of a client that has met its limits, without flooding the log. */
  noteLimited(address: string, reason: string): void {
    this.limited++;
    if (performance.now() - this.warnedAtMs < WARN_EVERY_MS) return;
    this.warnedAtMs = performance.now();
    this.log.warn(`refused ${address}: ${reason} (${this.limited} so far); see [limits] in the configuration`);
  }
}

function peerOf({ remoteAddress = '', remotePort = 0 }: Socket): string {
  return `${remoteAddress} ${remotePort}`;
}
