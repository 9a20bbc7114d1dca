import type { Server } from 'node:http';
import type { Socket } from 'node:net';

/** Knows which connections are open and how many responses are under way, so that a stop can wait or cut them off. */
export class Traffic {
  private readonly sockets = new Set<Socket>();
  private responses = 0;
  private onQuiet: (() => void)[] = [];

  watch(server: Server): void {
    server.on('connection', (socket: Socket) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    });
    server.prependListener('request', (request, response) => {
      const count = () => {
        if (request.socket.destroyed) return;
        this.responses++;
        response.once('close', () => this.ended());
      };
      // A pipelined response that never gets its turn is never closed either.
      if (response.socket) count();
      else response.once('socket', count);
    });
  }

  /** Resolves when no response is under way. */
  quiet(): Promise<void> {
    return this.responses === 0 ? Promise.resolve() : new Promise((resolve) => this.onQuiet.push(resolve));
  }

  /** Also those that are still in a TLS handshake, which the HTTP server does not know of. */
  cutOff(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  private ended(): void {
    if (--this.responses === 0) for (const resolve of this.onQuiet.splice(0)) resolve();
  }
}
