#!/usr/bin/env node
import { runProgram } from './program.js';

const args = process.argv.slice(2);

// A reader that has seen enough, such as `head`, is no failure. The daemon outlives the reader of its output.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    if (stream === process.stdout && args[0] !== 'serve') process.exit();
  });
}

await runProgram(args);
