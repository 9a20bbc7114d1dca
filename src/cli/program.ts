import { Command, CommanderError } from 'commander';
import { messageOf, UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { VERSION } from '../daemon/version.js';

/** In the order of the help. */
const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ['serve', async () => (await import('./serve.js')).addServe],
  ['demo', async () => (await import('./demo.js')).addDemo],
  ['status', async () => (await import('./status.js')).addStatus],
  ['ls', async () => (await import('./ls.js')).addLs],
  ['add', async () => (await import('./add.js')).addAdd],
  ['rm', async () => (await import('./rm.js')).addRm],
  ['scrub', async () => (await import('./scrub.js')).addScrub],
  ['disk', async () => (await import('./disk.js')).addDisk],
  ['cache', async () => (await import('./cache.js')).addCache],
  ['sign', async () => (await import('./sign.js')).addSign],
  ['check-config', async () => (await import('./check-config.js')).addCheckConfig],
  ['service', async () => (await import('./service.js')).addService],
  ['trace', async () => (await import('./trace.js')).addTrace],
  ['capacity', async () => (await import('./capacity.js')).addCapacity],
  ['replay', async () => (await import('./replay.js')).addReplay],
  ['simulate', async () => (await import('./simulate.js')).addSimulate],
  ['bench', async () => (await import('./bench.js')).addBench],
]);

/** Carries out a command line. A failure is reported, and sets the exit code. */
export async function runProgram(args: readonly string[]): Promise<void> {
  const program = new Command('rondo')
    .description('Streams variable-bit-rate video from an array of disks. An admitted viewer does not stall.')
    .version(VERSION)
    .addHelpText('after', '\nExample:\n  rondo serve ~/Videos')
    .showHelpAfterError('(--help shows how to call it)')
    .exitOverride();

  // Loading every command takes longer than most of them run.
  const named = COMMANDS.get(args[0] ?? '');
  for (const load of named ? [named] : COMMANDS.values()) (await load())(program);

  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else {
      for (const line of messageOf(error).split('\n')) console.error(`rondo: ${printable(line)}`);
      process.exitCode = error instanceof UsageError ? 2 : 1;
    }
  }
}
