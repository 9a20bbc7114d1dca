#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { messageOf, UsageError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { VERSION } from '../daemon/version.js';
import { addAdd } from './add.js';
import { addBench } from './bench.js';
import { addCache } from './cache.js';
import { addCapacity } from './capacity.js';
import { addCheckConfig } from './check-config.js';
import { addDemo } from './demo.js';
import { addDisk } from './disk.js';
import { addLs } from './ls.js';
import { addReplay } from './replay.js';
import { addRm } from './rm.js';
import { addScrub } from './scrub.js';
import { addServe } from './serve.js';
import { addService } from './service.js';
import { addSign } from './sign.js';
import { addSimulate } from './simulate.js';
import { addStatus } from './status.js';
import { addTrace } from './trace.js';

const program = new Command('rondo')
  .description('Streams variable-bit-rate video from an array of disks. An admitted viewer does not stall.')
  .version(VERSION)
  .addHelpText('after', '\nExample:\n  rondo serve ~/Videos')
  .showHelpAfterError('(--help shows how to call it)')
  .exitOverride();

for (const add of [
  addServe,
  addDemo,
  addStatus,
  addLs,
  addAdd,
  addRm,
  addScrub,
  addDisk,
  addCache,
  addSign,
  addCheckConfig,
  addService,
  addTrace,
  addCapacity,
  addReplay,
  addSimulate,
  addBench,
])
  add(program);

// A reader that has seen enough, such as `head`, is no failure. The daemon outlives the reader of its output.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    if (stream === process.stdout && program.args[0] !== 'serve') process.exit();
  });
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    for (const line of messageOf(error).split('\n')) console.error(`rondo: ${printable(line)}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
