// What the compare-* commands share: child processes that end in order, a table, and the exit status.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { constants } from 'node:os';
import { basename, delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const EXIT_MS_MAX = 15_000;

export const checkout = fileURLToPath(new URL('..', import.meta.url));
export const RONDO = [process.execPath, join(checkout, 'dist/cli/main.js')];
export const interruption = new AbortController();
export const say = (message) => console.error(`${basename(process.argv[1])}: ${message}`);
export const build = () => run([process.execPath, join(checkout, '.ci/bootstrap.js')]);

export function needPrograms(programs) {
  const folders = process.env.PATH.split(delimiter);
  const missing = programs.filter((name) => !folders.some((folder) => fs.existsSync(join(folder, name))));
  if (missing.length > 0) throw new Error(`cannot find ${missing.join(', ')}: bench/rig/README.md lists the packages`);
}

/** Each child has its own process group, so that Ctrl-C reaches only this script, which ends them in order. */
export function start([program, ...args], { stdout = 2, env } = {}) {
  const child = spawn(program, args.map(String), { detached: true, stdio: ['ignore', stdout, 2], env });
  const started = { child, running: true };
  started.ended = once(child, 'close')
    .then(([status, signal]) => status ?? signal, String)
    .finally(() => (started.running = false));
  return started;
}

export async function end(started) {
  const signal = (name) => {
    try {
      if (started.running) process.kill(-started.child.pid, name);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  signal('SIGTERM');
  const deadline = setTimeout(signal, EXIT_MS_MAX, 'SIGKILL');
  await started.ended;
  clearTimeout(deadline);
}

/** Runs a command to its end and returns what it printed. Steps that mount and unmount are never cut short. */
export async function run(command, { interruptible = true, env } = {}) {
  if (interruptible) interruption.signal.throwIfAborted();
  const started = start(command, { stdout: 'pipe', env });
  const interrupt = () => void end(started);
  if (interruptible) interruption.signal.addEventListener('abort', interrupt);
  let output = '';
  started.child.stdout.on('data', (data) => (output += data));
  const status = await started.ended;
  interruption.signal.removeEventListener('abort', interrupt);
  if (status !== 0) throw new Error(`${command.slice(0, 2).join(' ')} ended with ${status}`);
  return output;
}

/** In Markdown, on standard error. `columns` maps each heading to what it shows of a result. */
export function printTable(columns, results) {
  const heads = Object.keys(columns);
  const rows = results.map((result) => Object.values(columns).map((cell) => String(cell(result))));
  const widths = heads.map((head, index) => Math.max(head.length, ...rows.map((row) => row[index].length)));
  const line = (cells) => `| ${cells.map((cell, index) => cell.padEnd(widths[index])).join(' | ')} |`;
  console.error(['', ...[heads, widths.map((width) => '-'.repeat(width)), ...rows].map(line)].join('\n'));
}

/** `readOptions` returns nothing if the usage was asked for. What it or `checkMachine` throws is a wrong call. */
export async function main({ usage, readOptions, checkMachine, compare }) {
  let options;
  try {
    options = readOptions();
    if (!options) return console.log(usage);
    checkMachine(options);
  } catch (error) {
    say(error.message);
    process.exit(2);
  }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => interruption.abort(signal));
  // A closed pipe or terminal must not end the script with the rig still up.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => interruption.abort('SIGPIPE'));
  try {
    await compare(options);
  } catch (error) {
    const { aborted, reason } = interruption.signal;
    say(aborted ? `stopped by ${reason}` : error.message);
    process.exitCode = aborted ? 128 + constants.signals[reason] : 1;
  }
}
