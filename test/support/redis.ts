import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { needProgram } from './needs.js';
import { freePort } from './ports.js';
import { scratchFolder } from './scratch.js';

export const REDIS_PASSWORD = 'open/sesame';

/** A redis-server on a port of its own, which keeps nothing on disk and is killed when the test ends. */
export async function startRedis(context, extraArguments = []) {
  const program = needProgram(context, 'redis-server');
  const port = await freePort();
  const settings = { port, bind: '127.0.0.1', save: '', dir: scratchFolder(), requirepass: REDIS_PASSWORD };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let child;
  let exited;
  const redis = {
    url: `redis://:${encodeURIComponent(REDIS_PASSWORD)}@127.0.0.1:${port}`,
    /** After `kill`, it comes back empty on the same port. */
    start() {
      child = spawn(program, [...args, ...extraArguments], { stdio: ['ignore', 'pipe', 'inherit'] });
      exited = once(child, 'exit');
      let output = '';
      return new Promise((resolve, reject) => {
        child.stdout.on('data', (text) => /ready to accept/i.test((output += text)) && resolve(redis));
        exited.then(() => reject(new Error(`redis-server has ended:\n${output}`)), reject);
      });
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    /** The lines of the reply to an inline command, without those that give lengths. */
    async ask(command) {
      const socket = connect(port, '127.0.0.1');
      socket.write(`AUTH ${REDIS_PASSWORD}\r\n${command}\r\nQUIT\r\n`);
      const lines = (await socket.toArray()).join('').split(/\r?\n/);
      return lines.slice(1, -2).filter((line) => !/^([$*]-?\d+)?$/.test(line));
    },
  };
  onTestFinished(redis.kill);
  return redis.start();
}
