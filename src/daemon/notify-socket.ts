/** Two ways to send a datagram to NOTIFY_SOCKET, which Node's `dgram` cannot reach. See sd_notify(3). */
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { constants, endianness } from 'node:os';
import { promisify } from 'node:util';
import { realClock, sleep } from '../base/clock.js';
import { codeOf } from '../base/errors.js';

/** Sends assignments such as `READY=1`, as one message. */
export type Send = (assignments: readonly string[]) => Promise<void>;

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0o2000000;
const MSG_DONTWAIT = 0x40;
const SEND_DEADLINE_MS = 10_000;
const RETRY_MS = 50;

interface Koffi {
  load(library: null): { func(declaration: string): (...values: unknown[]) => number };
  errno(): number;
}

/** `address` is a path, or an abstract name after an `@`. */
export function senderTo(address: string): Send {
  return systemCallSender(address) ?? programSender(address);
}

/** Undefined where the optional package koffi is not installed. */
function systemCallSender(address: string): Send | undefined {
  if (process.platform !== 'linux' || !/^[/@]/.test(address)) return undefined;
  let koffi: Koffi;
  try {
    koffi = createRequire(import.meta.url)('koffi') as Koffi;
  } catch {
    return undefined;
  }
  const library = koffi.load(null);
  const descriptor = library.func('int socket(int, int, int)')(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return undefined;
  const sendTo = library.func('long sendto(int, const void *, size_t, int, const void *, unsigned int)');
  const target = socketAddressOf(address);
  return async (assignments) => {
    const message = Buffer.from(assignments.join('\n'));
    const endMs = realClock.now() + SEND_DEADLINE_MS;
    while (sendTo(descriptor, message, message.length, MSG_DONTWAIT, target, target.length) < 0) {
      const errno = koffi.errno();
      // The manager's queue fills up when many services start at once.
      if (errno !== constants.errno.EAGAIN || realClock.now() > endMs) {
        throw new Error(Object.entries(constants.errno).find(([, number]) => number === errno)?.[0]);
      }
      await sleep(realClock, RETRY_MS);
    }
  };
}

/** A `struct sockaddr_un`. Every byte of an abstract name counts, so it is not padded. */
export function socketAddressOf(address: string): Buffer {
  const family = endianness() === 'LE' ? [AF_UNIX, 0] : [0, AF_UNIX];
  return Buffer.concat([Buffer.from(family), Buffer.from(address.replace(/^@/, '\0'))]);
}

/** Its messages come from a child, so the unit needs NotifyAccess=all. */
function programSender(address: string): Send {
  return async (assignments) => {
    const env = { PATH: process.env.PATH, NOTIFY_SOCKET: address };
    try {
      await promisify(execFile)('systemd-notify', assignments, { env, timeout: SEND_DEADLINE_MS });
    } catch (error) {
      if (codeOf(error) === 'ENOENT') throw new Error('install koffi or systemd-notify', { cause: error });
      throw new Error((error as { stderr?: string }).stderr?.trim() || 'systemd-notify has failed', { cause: error });
    }
  };
}
