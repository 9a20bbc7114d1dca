import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { rulesOf } from './config-file.js';
import type { Config, FolderConfig } from './config-schema.js';

/** The keys that are read only at the start. Where Config has another name for one, that follows it. */
const FIXED: readonly (readonly [key: string, field?: string])[] = [
  ['listen'],
  ['state'],
  ['memory'],
  ['scheduler.round', 'roundMs'],
  ['scheduler.work_ahead', 'workAhead'],
  ['scheduler.depth', 'depthMaxMs'],
  ['jobs.reserve'],
  ['origin.url'],
  ['origin.redirects_to'],
  ['origin.headers'],
  ['origin.ca_file'],
  ['origin.timeout'],
  ['origin.connections'],
  ['cache.memory_share'],
  ['faults.timeout'],
  ['admin.socket'],
  ['cluster.redis'],
  ['cluster.advertise'],
  ['cluster.name'],
  ['cluster.secret'],
  ['cluster.secret_file'],
  ['cluster.ca_file'],
  ['cluster.parent'],
  ['rtsp.listen'],
  ['rtsp.rtp_port'],
  ['media.fallback_rate'],
  ['media.ffprobe'],
];

type Table = Record<string, unknown>;

export interface ConfigChange {
  /** What is wanted, but with the running value of each key that needs a restart. */
  readonly config: Config;
  readonly restartKeys: string[];
  /** The paths of managed disks that are no longer listed. They stay in service. */
  readonly unlistedDisks: string[];
}

/** `first` is the configuration that the daemon started with. */
export function changeOf(first: Config, running: Config, wanted: Config): ConfigChange {
  const config = structuredClone(wanted);
  const restartKeys = new Set<string>();
  const keep = (key: string, from: object, to: object, field: string) => {
    if (isDeepStrictEqual((from as Table)[field], (to as Table)[field])) return;
    restartKeys.add(key);
    (to as Table)[field] = (from as Table)[field];
  };

  for (const [key, field] of FIXED) {
    const [table, name] = key.split('.') as [keyof Config, string?];
    if (name === undefined) keep(key, running, config, table);
    else keep(key, running[table] as object, config[table] as object, field ?? name);
  }
  if ((running.tls.key === undefined) !== (config.tls.key === undefined)) {
    for (const name of ['certificate', 'key']) keep(`tls.${name}`, running.tls, config.tls, name);
  }
  for (const kind of ['library', 'disk'] as const) {
    for (const folder of config[kind]) {
      const before = folderAt<FolderConfig>(running[kind], folder.path);
      if (before) for (const name of ['model', 'emulate']) keep(`${kind}.${name}`, before, folder, name);
    }
  }
  const unlisted = running.disk.filter(({ path }) => !folderAt(config.disk, path));
  if (unlisted.length > 0) restartKeys.add('disk.path');
  config.disk.push(...unlisted);
  // Time for jobs is set aside only on a host that starts with a managed disk.
  if (rulesOf(config).jobShare !== rulesOf(first).jobShare) restartKeys.add('jobs.reserve');
  return { config, restartKeys: [...restartKeys], unlistedDisks: unlisted.map(({ path }) => path) };
}

export function folderAt<T extends { readonly path: string }>(folders: readonly T[], path: string): T | undefined {
  return folders.find((folder) => resolve(folder.path) === resolve(path));
}
