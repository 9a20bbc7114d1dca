import type { Command } from 'commander';
import { parseAddress, timeBetween, type Address } from '../daemon/config-values.js';
import { withInterruption } from './interruption.js';
import { argument } from './options.js';

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('put simulated viewers on an emulated four-disk array, to watch on the dashboard')
    .option('--listen <HOST:PORT>', 'where to listen (default: 127.0.0.1:8080)', argument(parseAddress))
    .option('--duration <TIME>', 'stop after this long (default: at Ctrl-C)', argument(timeBetween('1s', '7d')))
    .addHelpText('after', '\nExample:\n  rondo demo --listen 127.0.0.1:9000 --duration 5m')
    .action(async ({ listen, duration }: { listen?: Address; duration?: number }) => {
      // The other commands start sooner without the server's modules.
      const { runDemo } = await import('./demo-run.js');
      await withInterruption((signal) => runDemo(listen, duration, signal));
    });
}
