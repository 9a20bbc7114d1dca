/**
 * Two locks keep a second daemon off a disk, and the kernel drops both when the process dies. flock reaches across
 * containers, but needs koffi. An abstract socket needs nothing, but is seen only within one network namespace.
 */
import { once } from 'node:events';
import { close } from 'node:fs';
import { createServer } from 'node:net';
import { codeOf } from '../../base/errors.js';
import { DiskLockedError } from './errors.js';
import type { Identity } from './identify.js';
import type { Volume } from './volume.js';

/** The volume holds the locks until it closes. */
export async function lockDisk(volume: Volume, { id, place }: Identity): Promise<void> {
  try {
    if (process.platform === 'linux') await holdName(volume, `\0rondo-disk-${id}-${place}`);
    await volume.turn('prompt', async (disk) => {
      const descriptor = await disk.store?.('lock', volume.folder);
      // Not through the disk's threads: they may be stuck or gone by then.
      if (descriptor !== undefined) volume.hold(() => new Promise((resolve) => close(descriptor, resolve)));
    });
  } catch (error) {
    throw codeOf(error) === 'EADDRINUSE' || codeOf(error) === 'EWOULDBLOCK'
      ? new DiskLockedError(volume.folder)
      : error;
  }
}

async function holdName(volume: Volume, name: string): Promise<void> {
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(name), 'listening');
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') throw error;
    // A sandbox may forbid such sockets, which leaves flock.
    return;
  }
  server.on('error', () => undefined);
  volume.hold(() => new Promise((resolve) => server.close(resolve)));
}
