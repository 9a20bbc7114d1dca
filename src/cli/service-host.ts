/** The steps of an installation that change the running system. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fs from 'fs-extra';
import { codeOf, messageOf, UsageError } from '../base/errors.js';
import type { Config } from '../daemon/config-schema.js';
import { FOLDERS, MARKER } from '../store/array/format.js';
import { SERVICE } from './service-units.js';

const { user, configFile } = SERVICE;
const OWNER = `${user}:${user}`;
const ADMIN_PATH = '/usr/sbin:/usr/bin:/sbin:/bin';

export async function checkHost(): Promise<void> {
  if (!(await fs.pathExists('/run/systemd/system'))) {
    throw new UsageError('systemd does not run this host; use rondo serve, or --root DIR to write the files alone');
  }
  if (process.getuid?.() !== 0) throw new UsageError('only root can install a service; run this with sudo');
}

/** Makes the user, hands it the managed disks, and checks the configuration as that user. Resolves with warnings. */
export async function prepareUser(
  sysusersFile: string,
  { disk, library, state }: Config,
  program: readonly string[],
  isNewConfig: boolean,
): Promise<string[]> {
  await run('systemd-sysusers', sysusersFile);
  if (isNewConfig) {
    // It may come to hold secrets.
    await run('chgrp', user, configFile);
    await fs.chmod(configFile, 0o640);
  }
  if (state !== undefined && !(await fs.pathExists(state))) {
    await run('install', '-d', '-m', '750', '-o', user, '-g', user, state);
  }
  const warnings: string[] = [];
  const uid = Number(await run('id', '-u', user));
  for (const { path } of disk) {
    await handOver(path, uid).catch((error: unknown) => {
      const cure =
        codeOf(error) === 'ENOENT' ? 'mount it, or run rondo disk init and then this again' : messageOf(error);
      warnings.push(`the disk ${path} is left out: ${cure}`);
    });
  }
  await asUser(...program, 'check-config', configFile).catch((error: unknown) => {
    throw new UsageError(`the user ${user} cannot run Rondo with this configuration:\n${messageOf(error)}`);
  });
  for (const { path } of library) {
    const cure = (await fs.pathExists(path))
      ? `give that user a group that can (usermod -aG GROUP ${user}), and restart`
      : `mount it, or name another in ${configFile}`;
    await asUser('test', '-r', `${path}/.`).catch(() => warnings.push(`the user ${user} cannot read ${path}; ${cure}`));
  }
  return warnings;
}

/** Does the least that brings the changes into force: a reload drops no viewer, and a restart no connection attempt. */
export async function startService(changed: { readonly socket: boolean; readonly service: boolean }): Promise<void> {
  await run('systemctl', 'daemon-reload');
  await run('systemctl', 'enable', 'rondo.service');
  if (changed.socket) await run('systemctl', 'stop', 'rondo.socket', 'rondo.service');
  // After too many failed starts systemd refuses another. It has nothing to reset in a unit that never ran.
  await run('systemctl', 'reset-failed', 'rondo.socket', 'rondo.service').catch(() => undefined);
  await run('systemctl', changed.service ? 'restart' : 'reload-or-restart', 'rondo.service').catch((error: unknown) => {
    throw new Error(`${messageOf(error)}\nthe reason is in: journalctl -u rondo.service -u rondo.socket`);
  });
}

/** Only Rondo's own files, since the folder may hold others. */
async function handOver(folder: string, uid: number): Promise<void> {
  await fs.access(join(folder, MARKER));
  for (const name of [MARKER, ...FOLDERS]) {
    const stats = await fs.lstat(join(folder, name)).catch(() => undefined);
    if (stats && stats.uid !== uid) await run('chown', '-hR', OWNER, join(folder, name));
  }
  if ((await fs.stat(folder)).uid !== uid) await run('chown', OWNER, folder);
}

function asUser(...command: string[]): Promise<string> {
  return run('runuser', '-u', user, '--', ...command);
}

/** With the environment that the service has, and not the caller's. */
async function run(program: string, ...words: string[]): Promise<string> {
  const env = { PATH: ADMIN_PATH, STATE_DIRECTORY: SERVICE.stateFolder };
  try {
    return (await promisify(execFile)(program, words, { env, cwd: '/' })).stdout;
  } catch (error) {
    const reason = (error as { stderr?: string }).stderr?.trim().replace(/^rondo: /gm, '');
    throw new Error(reason || `cannot run ${program}: ${messageOf(error)}`, { cause: error });
  }
}
