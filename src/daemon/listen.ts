import { once } from 'node:events';
import type { Server } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { codeOf, messageOf } from '../base/errors.js';
import type { Address } from './config-values.js';

/** Room for a whole audience to connect at once. The kernel caps it at net.core.somaxconn. */
const BACKLOG = 4096;

const REASONS: Partial<Record<string, (key?: string) => string>> = {
  EADDRINUSE: (key = '--listen') => `another program has that port; stop it, or choose another with ${key}`,
  EACCES: (key = '--listen') => `that port needs privileges; choose one above 1023 with ${key}`,
  EADDRNOTAVAIL: (key = '--listen or the listen key') => `this host has no such address; correct ${key}`,
};
const NOT_TCP = 'it is not a TCP socket; give ListenStream= an address and a port, and leave Accept= off';

/** Resolves with the server's URL. An inherited `descriptor` is used in place of the address. `key` is where the address was given, if not by `listen`. */
export async function listen(
  server: Server,
  { host, port }: Address,
  descriptor?: number,
  key?: string,
): Promise<string> {
  const inherited = descriptor !== undefined;
  const failure = (reason: string, cause?: unknown) =>
    new Error(`cannot listen on ${inherited ? `descriptor ${descriptor}` : `${host}:${port}`}: ${reason}`, { cause });
  try {
    // Node ignores a backlog that stands beside `fd`, and would shrink the socket's queue to its own default.
    await once(server.listen(inherited ? { fd: descriptor } : { host, port }, BACKLOG), 'listening');
  } catch (error) {
    const code = codeOf(error) ?? '';
    throw failure(inherited && code === 'EINVAL' ? NOT_TCP : (REASONS[code]?.(key) ?? messageOf(error)), error);
  }
  const bound = server.address();
  if (bound === null || typeof bound === 'string') {
    server.close();
    throw failure(NOT_TCP);
  }
  const scheme = server instanceof TlsServer ? 'https' : 'http';
  return `${scheme}://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}
