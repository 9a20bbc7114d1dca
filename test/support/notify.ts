import { closeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { onTestFinished } from 'vitest';
import { socketAddressOf } from '../../src/daemon/notify-socket.js';

const [AF_UNIX, SOCK_DGRAM, SOCK_NONBLOCK, SOCK_CLOEXEC] = [1, 2, 0o4000, 0o2000000];

/** A service manager's end of NOTIFY_SOCKET. `read()` takes what has come, and returns every message so far. */
export function notifySocket(context, address) {
  if (process.platform !== 'linux') context.skip('the notify protocol needs Linux');
  const library = createRequire(import.meta.url)('koffi').load(null);
  const descriptor = library.func('int socket(int, int, int)')(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  onTestFinished(() => closeSync(descriptor));
  const name = socketAddressOf(address);
  if (library.func('int bind(int, const void *, unsigned int)')(descriptor, name, name.length) !== 0) {
    throw new Error(`cannot bind ${address}`);
  }
  const receive = library.func('long recv(int, void *, size_t, int)');
  const messages = [];
  const buffer = Buffer.alloc(4096);
  const read = () => {
    for (let length; (length = receive(descriptor, buffer, buffer.length, 0)) >= 0;) {
      messages.push(buffer.toString('utf8', 0, length));
    }
    return messages;
  };
  const keepReading = () => {
    const timer = setInterval(read, 20);
    onTestFinished(() => clearInterval(timer));
  };
  return { read, keepReading };
}
