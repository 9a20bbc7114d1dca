import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { codeOf, messageOf } from '../base/errors.js';
import type { Address } from './config-values.js';

/** Room for a whole audience to connect at once. The kernel caps it at net.core.somaxconn. */
const BACKLOG = 4096;

const REASONS: Partial<Record<string, string>> = {
  EADDRINUSE: 'another program has that port; stop it, or choose another with --listen',
  EACCES: 'that port needs privileges; choose one above 1023 with --listen',
  EADDRNOTAVAIL: 'this host has no such address; correct --listen or the listen key',
};

/** Resolves with the server's URL. */
export async function listen(server: Server, { host, port }: Address): Promise<string> {
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
  } catch (error) {
    const reason = REASONS[codeOf(error) ?? ''] ?? messageOf(error);
    throw new Error(`cannot listen on ${host}:${port}: ${reason}`, { cause: error });
  }
  const bound = server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}
