import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { formatSize, parseSize } from '../base/units.js';
import { reportText } from '../dashboard/report-text.js';
import type { CachedJson } from '../http/cache-admin.js';
import type { JobJson } from '../http/job-json.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { argument } from './options.js';
import { Outcomes } from './outcomes.js';
import { withProgress } from './progress.js';

const PAGE_LENGTH = 1000;

interface LoadOptions extends DaemonOptions {
  readonly first?: number;
  readonly wait: boolean;
}

export function addCache(program: Command): void {
  const cache = program
    .command('cache')
    .description("list, load and purge the origin's titles")
    .addHelpText('after', '\nExample:\n  rondo cache load films/metropolis.mkv');
  addDaemonOptions(cache.command('ls'))
    .description('list what is cached, and how much of each title')
    .argument('[PREFIX]', 'list only the titles whose paths begin with this', '')
    .addHelpText('after', '\nExample:\n  rondo cache ls films/ --config /etc/rondo/rondo.toml')
    .action(list);
  addDaemonOptions(cache.command('load'))
    .description('fetch titles ahead of demand')
    .argument('<TITLE...>', 'paths at the origin, each with any query')
    .option('--first <SIZE>', 'load only this much of the start of each', argument(parseSize))
    .option('--no-wait', 'only queue the work')
    .addHelpText('after', '\nExample:\n  rondo cache load films/metropolis.mkv --first 500MB')
    .action(load);
  addDaemonOptions(cache.command('purge'))
    .description('remove titles from the cache, so that they are fetched again')
    .argument('[TITLE...]', 'paths at the origin; one without a query covers all its queries')
    .option('--prefix', 'purge every title whose path begins with a TITLE')
    .option('--all', 'purge everything')
    .addHelpText('after', '\nExample:\n  rondo cache purge --prefix news/')
    .action(purge);
}

async function list(prefix: string, options: DaemonOptions): Promise<void> {
  const client = await DaemonClient.find(options);
  const titles: CachedJson[] = [];
  for (let after: string | null = ''; after !== null;) {
    const route: string = `/api/cache?limit=${PAGE_LENGTH}&after=${encodeURIComponent(after)}`;
    const page = await client.get<{ titles: CachedJson[]; next: string | null }>(route);
    titles.push(...page.titles.filter(({ path }) => path.startsWith(prefix)));
    after = page.next;
  }
  if (options.json) return console.log(JSON.stringify(titles, null, 2));
  if (titles.length === 0) return console.error(prefix ? 'No cached title begins with that.' : 'Nothing is cached.');
  const rows = titles.map(({ path, sizeBytes, cachedBytes, fresh, viewers, disks }) => {
    const share = `${Math.floor((100 * cachedBytes) / sizeBytes)}%`;
    return [path, formatSize(sizeBytes), share, fresh ? 'fresh' : 'stale', viewers, disks.join('+')];
  });
  const columns = ['title', 'size', 'cached', 'state', 'viewers', 'disks'];
  console.log(reportText({ title: 'Cache', sections: [{ table: { columns, rows } }] }).trimEnd());
}

async function load(titles: string[], options: LoadOptions): Promise<void> {
  const client = await DaemonClient.find(options);
  const outcomes = new Outcomes(options);
  for (const path of titles) {
    await outcomes.attempt(path, async () => {
      const queued = await client.post<JobJson>('/api/cache/load', { path, bytes: options.first });
      if (!options.wait) return outcomes.succeed(path, `${path}: queued as job ${queued.id}`, { job: queued.id });
      const { result } = await withProgress(`loading ${path}`, (onProgress) => client.follow(queued, onProgress));
      const bytes = Number(result?.bytes);
      outcomes.succeed(path, `${path}: ${formatSize(bytes)} cached`, { bytes });
    });
  }
  outcomes.end();
}

async function purge(titles: string[], options: DaemonOptions & { prefix?: boolean; all?: boolean }): Promise<void> {
  const { all = false, prefix = all } = options;
  if (all === titles.length > 0) throw new UsageError('name the titles to purge, or else give --all');
  const client = await DaemonClient.find(options);
  const outcomes = new Outcomes(options);
  for (const path of all ? ['/'] : titles) {
    await outcomes.attempt(path, async () => {
      const body = prefix ? { prefix: path } : { path };
      const purged = await client.post<{ titles: number; bytes: number }>('/api/cache/purge', body);
      const count = `${purged.titles} ${purged.titles === 1 ? 'title' : 'titles'}`;
      const line = purged.titles > 0 ? `purged ${count} (${formatSize(purged.bytes)})` : 'nothing was cached';
      outcomes.succeed(path, `${path}: ${line}`, purged);
    });
  }
  outcomes.end();
}
