import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Server, type Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';
import fs from 'fs-extra';
import { codeOf, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { stateFolderOf } from './config-file.js';

/** `sun_path` has 108 bytes on Linux and 104 on the BSDs, with its final zero. A longer path is silently cut. */
const SOCKET_PATH_BYTES_MAX = 103;

/** `runtimeFolder` is a service's own under /run. A configured state folder comes first, as commands look there. */
export function adminSocketPath(
  config: { state?: string; admin: { socket?: string } },
  runtimeFolder = process.env.RUNTIME_DIRECTORY?.split(':')[0],
): string {
  return config.admin.socket ?? join(config.state ?? (runtimeFolder || stateFolderOf(config)), 'admin.sock');
}

/**
 * Warns and resolves with false if the socket cannot be had: viewers can be served without it. The socket is removed
 * when the server closes.
 */
export async function listenOnAdminSocket(server: Server, path: string, log: Log): Promise<boolean> {
  try {
    await fs.ensureDir(dirname(path));
    await removeStale(path);
    await bindPrivately(server, path);
    const { ino } = await fs.lstat(path);
    server.once('close', () => removeOwn(path, ino));
    return true;
  } catch (error) {
    if (server.listening) server.close();
    const cure = 'commands cannot reach this daemon until it has a state folder or an admin.socket of its own';
    log.warn(`cannot listen on ${path}: ${messageOf(error)}; ${cure}`);
    return false;
  }
}

export function connectToAdminSocket(path: string): Promise<Socket> {
  return withShortPath(path, async (shortPath) => {
    const socket = connect({ path: shortPath });
    await once(socket, 'connect');
    return socket;
  });
}

async function removeStale(path: string): Promise<void> {
  const stats = await fs.lstat(path).catch(() => undefined);
  if (!stats) return;
  if (!stats.isSocket()) throw new Error('it exists, and is not a socket');
  try {
    (await connectToAdminSocket(path)).destroy();
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return fs.rm(path, { force: true });
    throw error;
  }
  throw new Error('another daemon has it');
}

/** A socket is born with the umask's mode, so it is made where nobody else can reach it, and then linked into place. */
async function bindPrivately(server: Server, path: string): Promise<void> {
  const folder = await fs.mkdtemp(join(dirname(path), '.admin-'));
  // Node unlinks this name on close, when the descriptor in a short path may stand for some other folder.
  const born = join(folder, randomBytes(8).toString('hex'));
  try {
    await withShortPath(born, (shortPath) => once(server.listen({ path: shortPath }), 'listening'));
    await fs.chmod(born, 0o600);
    // Unlike a rename, a link fails if another daemon has come first.
    await fs.link(born, path);
  } finally {
    await fs.remove(folder);
  }
}

function removeOwn(path: string, ino: number): void {
  try {
    if (fs.lstatSync(path).ino === ino) fs.unlinkSync(path);
  } catch {
    // The next start replaces a socket that is left behind.
  }
}

async function withShortPath<T>(path: string, use: (shortPath: string) => Promise<T>): Promise<T> {
  const fits = (text: string) => Buffer.byteLength(text) <= SOCKET_PATH_BYTES_MAX;
  if (fits(path)) return use(path);
  const folder = await fs.open(dirname(path), 'r');
  try {
    const shortPath = `/proc/self/fd/${folder}/${basename(path)}`;
    if (process.platform !== 'linux' || !fits(shortPath)) throw new Error('the path is too long for a socket');
    return await use(shortPath);
  } finally {
    await fs.close(folder);
  }
}
