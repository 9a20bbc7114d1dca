import fs from 'fs-extra';
import { adminSocketPath } from '../daemon/admin-socket.js';
import { checkConfig, readConfig } from '../daemon/config-file.js';
import { SERVICE } from './service-units.js';

/**
 * Where the daemon that a command means may be listening, in order. Another configuration or state folder than the
 * service's never leads to the service, which would then get changes that were not meant for it.
 */
export async function socketPathsOf(
  { config: file, state }: { readonly config?: string; readonly state?: string },
  service: Record<'configFile' | 'stateFolder' | 'runtimeFolder', string> = SERVICE,
): Promise<string[]> {
  const config = file === undefined ? checkConfig({}) : await readConfig(file);
  const own = adminSocketPath({ ...config, state: state ?? config.state });
  const isOther =
    (file ?? service.configFile) !== service.configFile || (state ?? service.stateFolder) !== service.stateFolder;
  if (isOther || !(await fs.pathExists(service.configFile))) return [own];
  // Most users may not read it, and it may have been left half edited.
  const serviceConfig = await readConfig(service.configFile).catch(() => config);
  const services = adminSocketPath(serviceConfig, service.runtimeFolder);
  return file === undefined ? [own, services] : [services];
}
