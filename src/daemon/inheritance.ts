import { UsageError } from '../base/errors.js';

/** What a service manager hands to the process. See sd_notify(3), sd_watchdog_enabled(3) and sd_listen_fds(3). */
export interface Inheritance {
  readonly notifySocket: string | undefined;
  readonly watchdogMs: number | undefined;
  /** Listening sockets, by what they are for. */
  readonly descriptors: Readonly<Record<string, number>>;
}

const VARIABLES = ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID', 'LISTEN_FDS', 'LISTEN_PID', 'LISTEN_FDNAMES'];
const FIRST_DESCRIPTOR = 3;

/** Removes the variables as it reads them, so that no child process speaks for the daemon. */
export function takeInheritance(environment: NodeJS.ProcessEnv, pid: number): Inheritance {
  const given = { ...environment };
  for (const name of VARIABLES) Reflect.deleteProperty(environment, name);
  const isWatched = Number(given.WATCHDOG_USEC) > 0 && Number(given.WATCHDOG_PID ?? pid) === pid;
  const count = Number(given.LISTEN_PID) === pid ? Number(given.LISTEN_FDS) : 0;
  return {
    notifySocket: given.NOTIFY_SOCKET || undefined,
    watchdogMs: isWatched ? Number(given.WATCHDOG_USEC) / 1000 : undefined,
    descriptors: descriptorsOf(count, given.LISTEN_FDNAMES?.split(':') ?? []),
  };
}

/** A socket with no FileDescriptorName= is called after its unit, so any name but `rtsp` means HTTP. */
function descriptorsOf(count: number, names: readonly string[]): Record<string, number> {
  const descriptors: Record<string, number> = {};
  for (let index = 0; index < count; index++) {
    const use = names[index] === 'rtsp' ? 'rtsp' : 'http';
    if (use in descriptors) {
      throw new UsageError(
        `systemd passed more than one socket for ${use}; keep one ListenStream=, such as [::]:8080 for every address`,
      );
    }
    descriptors[use] = FIRST_DESCRIPTOR + index;
  }
  return descriptors;
}
