import { createHash } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fs from 'fs-extra';
import { writeDurably } from '../base/durable-file.js';
import { UsageError } from '../base/errors.js';
import { readConfig } from '../daemon/config-file.js';
import { STANDARD_OUTPUT, type Config } from '../daemon/config-schema.js';
import type { Address } from '../daemon/config-values.js';
import { checkHost, prepareUser, startService } from './service-host.js';
import { SERVICE, serviceDropIn, socketDropIn, type Folders } from './service-units.js';

const SHIPPED = fileURLToPath(new URL('../../systemd', import.meta.url));
const COMPILED = fileURLToPath(new URL('../../dist', import.meta.url));
const PROGRAM = [process.execPath, join(COMPILED, 'cli/main.js')];
const UNITS = '/etc/systemd/system';
/** It sorts before the override.conf of `systemctl edit`, which therefore wins. */
const DROP_IN = '10-install.conf';
const SYSUSERS_FILE = '/etc/sysusers.d/rondo.conf';
const PERSONAL = /^\/(home|root|var\/home|run\/user)\//;
const TEMPORARY = /^(\/var)?\/tmp(\/|$)/;

export interface Installation {
  readonly files: readonly { readonly path: string; readonly changed: boolean }[];
  readonly warnings: readonly string[];
  readonly listen: string;
  readonly running: boolean;
}

/** With a `root` it only writes files there. It never changes a configuration that exists. */
export async function installService(libraries: readonly string[], root: string | undefined): Promise<Installation> {
  const placed = (path: string) => join(root ?? '/', path);
  const misplaced = PROGRAM.flatMap((path) => misplacementOf(path) ?? []);
  if (root === undefined) {
    await checkHost();
    if (misplaced.length > 0) throw new UsageError(misplaced.join('\n'));
    for (const path of libraries) {
      const stats = await fs.stat(path).catch(() => undefined);
      if (!stats?.isDirectory()) throw new UsageError(`${path}: there is no such folder`);
    }
  }
  const configFile = placed(SERVICE.configFile);
  const isNew = !(await fs.lstat(configFile).catch(() => undefined));
  // The service must be able to read what is written, whatever root's own mask is.
  process.umask(0o022);
  if (isNew) await writeDurably(configFile, await firstConfig(libraries));
  const config = await readConfig(configFile);
  const unlisted = libraries.find((folder) => !config.library.some(({ path }) => path === folder));
  if (unlisted)
    throw new UsageError(`${configFile} exists and is left as it is; add ${unlisted} to it as a [[library]]`);

  const folders = foldersOf(config);
  const dropIn = serviceDropIn(PROGRAM, buildOf(COMPILED), root ? folders : await withLinksFollowed(folders));
  const shipped = (name: string) => fs.readFile(join(SHIPPED, name), 'utf8');
  const texts = {
    [SYSUSERS_FILE]: await shipped('rondo.sysusers'),
    [`${UNITS}/rondo.service`]: await shipped('rondo.service'),
    [`${UNITS}/rondo.service.d/${DROP_IN}`]: dropIn,
    [`${UNITS}/rondo.socket`]: await shipped('rondo.socket'),
    [`${UNITS}/rondo.socket.d/${DROP_IN}`]: socketDropIn(await numeric(config.listen)),
  };
  const files = [{ path: configFile, changed: isNew }];
  const update = async (path: string, text: string) => {
    const changed = text !== (await fs.readFile(placed(path), 'utf8').catch(() => undefined));
    if (changed) await writeDurably(placed(path), text);
    files.push({ path: placed(path), changed });
  };
  const warnings = [...folders.read, ...folders.written]
    .filter((path) => TEMPORARY.test(path))
    .map((path) => `the service has a /tmp of its own, and will not see ${path}; move it`);
  // The units are written last, so that a run that fails here leaves their changes for the next to notice.
  if (root === undefined)
    warnings.push(...(await prepareUser(join(SHIPPED, 'rondo.sysusers'), config, PROGRAM, isNew)));
  for (const [path, text] of Object.entries(texts)) await update(path, text);
  const hasChanged = (unit: string) => files.some(({ path, changed }) => changed && path.includes(unit));
  if (root === undefined)
    await startService({ socket: hasChanged('rondo.socket'), service: hasChanged('rondo.service') });
  const listen = /ListenStream=(.+)/.exec(texts[`${UNITS}/rondo.socket.d/${DROP_IN}`])![1]!;
  return { files, warnings: [...misplaced, ...warnings], listen, running: root === undefined };
}

/** Why a service should not run a program from there, if it should not. */
export function misplacementOf(path: string): string | undefined {
  const cure = 'install Node for the whole system, then Rondo with: sudo npm install -g';
  if (PERSONAL.test(path)) return `${path} is in a home folder, which the service cannot rely on; ${cure}`;
  return TEMPORARY.test(path) ? `${path} is in a temporary folder, which the service cannot see; ${cure}` : undefined;
}

/** A digest of the code in a folder. Two installations from a git URL may differ and still have one version. */
export function buildOf(folder: string): string {
  const hash = createHash('sha256');
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => /\.c?js$/.test(name));
  for (const name of names.sort()) hash.update(name).update(fs.readFileSync(join(folder, name)));
  return hash.digest('hex').slice(0, 12);
}

async function firstConfig(libraries: readonly string[]): Promise<string> {
  const sample = await fs.readFile(join(SHIPPED, 'rondo.toml'), 'utf8');
  const tables = libraries.map((path) => `[[library]]\npath = ${JSON.stringify(path)}`).join('\n\n');
  return sample.replace(/^\[\[library\]\]\npath = .*/m, (table) => tables || table);
}

function foldersOf({ library, disk, state, admin, log }: Config): Folders {
  const files = [admin.socket, log.access === STANDARD_OUTPUT ? undefined : log.access];
  return {
    read: library.flatMap(({ path, allow_links_to }) => [path, ...allow_links_to]),
    written: [...disk.map(({ path }) => path), state, ...files.map((file) => file && dirname(file))].filter(
      (path) => path !== undefined,
    ),
  };
}

async function withLinksFollowed({ read, written }: Folders): Promise<Folders> {
  const followed = (paths: readonly string[]) => Promise.all(paths.map((path) => fs.realpath(path).catch(() => path)));
  return { read: [...read, ...(await followed(read))], written: [...written, ...(await followed(written))] };
}

async function numeric({ host, port }: Address): Promise<Address> {
  try {
    return { host: (await lookup(host)).address, port };
  } catch {
    throw new UsageError(`${SERVICE.configFile}: listen: cannot find the address of ${host}; give an address`);
  }
}
