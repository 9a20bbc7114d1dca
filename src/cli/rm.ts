import type { Command } from 'commander';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { Outcomes } from './outcomes.js';

export function addRm(program: Command): void {
  addDaemonOptions(program.command('rm'))
    .description('remove added titles, with all their copies')
    .argument('<TITLE...>', 'titles, as rondo ls names them')
    .addHelpText('after', '\nExample:\n  rondo rm films/metropolis.mkv --config /etc/rondo/rondo.toml')
    .action(async (titles: string[], options: DaemonOptions) => {
      const client = await DaemonClient.find(options);
      const outcomes = new Outcomes(options);
      for (const title of titles) {
        await outcomes.attempt(title, async () => {
          await client.remove(title);
          outcomes.succeed(title, `removed ${title}`);
        });
      }
      outcomes.end();
    });
}
