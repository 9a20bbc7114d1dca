import type { Command } from 'commander';
import { formatSize } from '../base/units.js';
import { counted } from '../base/wording.js';
import type { JobJson } from '../http/job-json.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { Outcomes } from './outcomes.js';
import { withProgress } from './progress.js';

interface ScrubOptions extends DaemonOptions {
  readonly wait: boolean;
}

export function addScrub(program: Command): void {
  addDaemonOptions(program.command('scrub'))
    .description('check stored copies against their checksums; exit with 1 if any is damaged')
    .argument('[TITLE...]', 'the titles to check (default: all)')
    .option('--no-wait', 'only queue the work')
    .addHelpText('after', '\nExample:\n  rondo scrub --config /etc/rondo/rondo.toml')
    .action(run);
}

async function run(titles: string[], options: ScrubOptions): Promise<void> {
  const client = await DaemonClient.find(options);
  const outcomes = new Outcomes(options);
  for (const path of titles.length > 0 ? titles : [undefined]) {
    const name = path ?? 'all titles';
    await outcomes.attempt(name, async () => {
      const queued = await client.post<JobJson>('/api/scrub', { path });
      if (!options.wait) return outcomes.succeed(name, `${name}: queued as job ${queued.id}`, { job: queued.id });
      const { result } = await withProgress(`scrubbing ${name}`, (onProgress) => client.follow(queued, onProgress));
      const { copies, bytes, damaged } = result as Record<'copies' | 'bytes' | 'damaged', number>;
      const checked = `checked ${counted(copies, 'copy', 'copies')} (${formatSize(bytes)})`;
      const found = damaged > 0 ? `${damaged} damaged; rondo status shows what is not yet repaired` : 'no damage';
      outcomes.succeed(name, `${name}: ${checked}, ${found}`, { ok: damaged === 0, copies, bytes, damaged });
      if (damaged > 0) process.exitCode = 1;
    });
  }
  outcomes.end();
}
