import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { takeInheritance } from '../../src/daemon/inheritance.js';
import { Notifier } from '../../src/daemon/notifier.js';
import { senderTo } from '../../src/daemon/notify-socket.js';
import { notifySocket } from '../support/notify.js';
import { scratchFolder } from '../support/scratch.js';

function notifying(send?) {
  const clock = new VirtualClock();
  const [sent, logged] = [[], []];
  const log = { warn: (text) => logged.push(text), error: (text) => logged.push(text) };
  const notifier = new Notifier(clock, log, send ?? (async (assignments) => sent.push(...assignments)), 60_000);
  const daemon = {
    line: '0 viewers',
    progressing: true,
    summary: () => daemon.line,
    isProgressing: () => daemon.progressing,
  };
  const during = async (seconds) => {
    for (let second = 0; second < seconds; second++) {
      clock.advance(1000);
      await turn();
    }
    return sent.splice(0);
  };
  return { notifier, daemon, logged, during };
}

test('a slow start keeps asking for time, until it is ready', async () => {
  const { notifier, daemon, during } = notifying();
  await during(600);
  expect(await during(10)).toContain('EXTEND_TIMEOUT_USEC=60000000');
  notifier.ready(daemon);
  expect((await during(60)).filter((text) => text !== 'WATCHDOG=1')).toEqual(['READY=1', 'STATUS=Serving: 0 viewers']);
});

test('the watchdog is fed only while the schedulers make progress', async () => {
  const { notifier, daemon, logged, during } = notifying();
  notifier.ready(daemon);
  await during(1);
  expect(await during(64)).toEqual(Array(4).fill('WATCHDOG=1'));
  daemon.progressing = false;
  expect(await during(120)).toEqual([]);
  expect(logged).toEqual([expect.stringContaining('stopped making rounds')]);
  daemon.progressing = true;
  expect(await during(2)).toEqual(['WATCHDOG=1']);
});

test('a status cannot carry another assignment, and nothing is ready once it is stopping', async () => {
  const { notifier, daemon, during } = notifying();
  await during(1);
  notifier.ready(daemon, 'bad\nMAINPID=1');
  notifier.stopping(5000);
  notifier.reloading();
  notifier.ready(daemon);
  expect(await during(1)).toEqual([
    'READY=1',
    'STATUS=Serving: 0 viewers; bad\\u000aMAINPID=1',
    'STOPPING=1',
    'EXTEND_TIMEOUT_USEC=5000000',
    'STATUS=Stopping: 0 viewers',
  ]);
});

test('a manager that cannot be reached is reported once', async () => {
  const { logged, during } = notifying(() => Promise.reject(new Error('ENOENT')));
  await during(20);
  expect(logged).toEqual(['cannot notify the service manager: ENOENT']);
});

test("a message waits for room in the manager's queue, and a missing socket is an error", async (context) => {
  const path = join(scratchFolder(), 'notify');
  const socket = notifySocket(context, path);
  const send = senderTo(path);
  // More than a queue holds, so some must wait.
  const texts = Array.from({ length: 600 }, (_, index) => `STATUS=${index}`);
  const sending = Promise.all(texts.map((text) => send([text])));
  socket.keepReading();
  await sending;
  expect(socket.read().toSorted()).toEqual(texts.toSorted());
  await expect(senderTo(`${path}-not`)(['READY=1'])).rejects.toThrow('ENOENT');
});

test("systemd's variables are taken away, and are believed only if they are for this process", () => {
  const given = { NOTIFY_SOCKET: '@a', WATCHDOG_USEC: '3000000', WATCHDOG_PID: '7', LISTEN_PID: '7', LISTEN_FDS: '2' };
  const environment = { ...given, LISTEN_FDNAMES: 'rtsp:rondo.socket', PATH: '/bin' };
  expect(takeInheritance(environment, 7)).toEqual({
    notifySocket: '@a',
    watchdogMs: 3000,
    descriptors: { rtsp: 3, http: 4 },
  });
  expect(environment).toEqual({ PATH: '/bin' });
  expect(takeInheritance({ ...given }, 8)).toEqual({ notifySocket: '@a', watchdogMs: undefined, descriptors: {} });
  expect(() => takeInheritance({ ...given }, 7)).toThrow('more than one socket for http');
});
