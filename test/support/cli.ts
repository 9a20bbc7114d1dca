import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { format } from 'node:util';
import { onTestFinished } from 'vitest';
import { runProgram } from '../../src/cli/program.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The built command as a child process, which is killed if it outlives the test. */
export function launch(args, options = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));
  return { child, output, ended };
}

export const rondo = (...args) => launch(args).ended;

let latest: Promise<unknown> = Promise.resolve();

/** As `rondo`, but in this process, which saves half a second. Calls take turns, since they share its output. */
export function rondoHere(...args) {
  const run = async () => {
    const output = { stdout: '', stderr: '' };
    const before = [{ log: console.log, error: console.error }, process.stdout.write, process.stderr.write];
    console.log = (...parts) => void (output.stdout += `${format(...parts)}\n`);
    console.error = (...parts) => void (output.stderr += `${format(...parts)}\n`);
    for (const name of ['stdout', 'stderr']) process[name].write = (text) => Boolean((output[name] += text));
    try {
      await runProgram(args.map(String));
      return { status: process.exitCode ?? 0, signal: null, ...output };
    } finally {
      Object.assign(console, before[0]);
      [, process.stdout.write, process.stderr.write] = before;
      process.exitCode = undefined;
    }
  };
  return (latest = latest.then(run, run));
}
