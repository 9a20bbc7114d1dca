/** The drop-ins that fit systemd/'s units to one host. The syntax is in systemd.syntax(7) and systemd.unit(5). */
import { isIPv6 } from 'node:net';
import { dirname } from 'node:path';
import { UsageError } from '../base/errors.js';
import type { Address } from '../daemon/config-values.js';
import { VERSION } from '../daemon/version.js';

/** As systemd/rondo.service has them. */
export const SERVICE = {
  user: 'rondo',
  configFile: '/etc/rondo/rondo.toml',
  stateFolder: '/var/lib/rondo',
  runtimeFolder: '/run/rondo',
} as const;

const WRITABLE = /^\/(mnt|srv|media|var\/lib\/rondo|var\/log\/rondo|run\/rondo)(\/|$)/;
const UNIT_NAME_LENGTH_MAX = 255;
const HEADING = '# Written by `rondo service install`, which replaces it. Make changes in the configuration.';

export interface Folders {
  readonly read: readonly string[];
  readonly written: readonly string[];
}

/** `program` is Node and Rondo's script. `build` and the versions are there so that an upgrade counts as a change. */
export function serviceDropIn(program: readonly string[], build: string, { read, written }: Folders): string {
  const command = program.map((word, index) => quoted(index > 0 ? word.replaceAll('$', '$$$$') : word)).join(' ');
  const mounts = [...new Set([...read, ...written].flatMap(mountUnitsAbove))];
  // A path that is named here has to answer before the service starts, so none is named without need.
  const opened = [...new Set(written)].filter((path) => !WRITABLE.test(path));
  return linesOf(
    HEADING,
    `# For Rondo ${VERSION}, build ${build}, on Node ${process.version}.`,
    '',
    '[Unit]',
    '# Any folder on the way to a disk may be a mount. One that is not, or that fails, does not keep Rondo down.',
    '# They are not wanted, or each restart would wait for a missing disk again, and mount one that was unmounted.',
    ...mounts.map((mount) => `After=${mount}`),
    '',
    '[Service]',
    'ExecStart=',
    `ExecStart=${command} serve --config ${SERVICE.configFile}`,
    'ExecReload=',
    "ExecReload=/bin/sh -c 'kill -HUP $MAINPID'",
    `ExecReload=${command} check-config ${SERVICE.configFile}`,
    ...opened.map((path) => `ReadWritePaths=${quoted(`-${path}`)}`),
  );
}

/** The host must be an address, and not a name. */
export function socketDropIn({ host, port }: Address): string {
  if (port === 0) throw new UsageError(`${SERVICE.configFile}: listen: a service needs a fixed port, and 0 is any`);
  return linesOf(HEADING, '', '[Socket]', 'ListenStream=', `ListenStream=${isIPv6(host) ? `[${host}]` : host}:${port}`);
}

/** As `systemd-escape --path --suffix=mount` names the path and each folder above it. */
export function mountUnitsAbove(path: string): string[] {
  if (path === dirname(path)) return [];
  const name = Buffer.from(path.slice(1))
    .toString('latin1')
    .replace(/^\.|[^\w:./]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)
    .replaceAll('/', '-');
  return [...mountUnitsAbove(dirname(path)), `${name}.mount`].filter(({ length }) => length <= UNIT_NAME_LENGTH_MAX);
}

function quoted(word: string): string {
  if (/\p{Cc}/u.test(word)) {
    throw new UsageError(`a unit cannot name ${JSON.stringify(word)}, which has a control character; rename it`);
  }
  return `"${word.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}

function linesOf(...lines: string[]): string {
  return `${lines.join('\n')}\n`;
}
