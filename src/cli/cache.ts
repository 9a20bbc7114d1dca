import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { formatSize, parseSize } from '../base/units.js';
import { counted } from '../base/wording.js';
import { reportText } from '../dashboard/report-text.js';
import type { CachedJson } from '../http/cache-admin.js';
import type { JobJson } from '../http/job-json.js';
import { parseWindow } from '../jobs/window.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { argument, wholeNumber } from './options.js';
import { Outcomes } from './outcomes.js';
import { withProgress } from './progress.js';
import { readTitleList } from './title-list-file.js';

const PAGE_LENGTH = 1000;

interface LoadOptions extends DaemonOptions {
  readonly first?: number;
  readonly hosts?: number;
  readonly window?: string;
  readonly from?: string;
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
    .argument('[TITLE...]', 'paths at the origin, each with any query')
    .option('--from <FILE>', 'also load the titles in this file, one on each line; - is standard input')
    .option('--first <SIZE>', 'load only this much of the start of each', argument(parseSize))
    .option('--hosts <N>', "load each onto this many of the cluster's hosts", argument(wholeNumber(1, 500)))
    .option(
      '--window <FROM-TO>',
      "load only in this part of the day, by the daemon's clock, and do not wait",
      argument(checkedWindow),
    )
    .option('--no-wait', 'only queue the work')
    .addHelpText(
      'after',
      '\nExamples:\n  rondo cache load films/metropolis.mkv --first 500MB\n  rondo cache load --from tonight.txt --hosts 2 --window 01:00-06:00',
    )
    .action(load);
  addDaemonOptions(cache.command('purge'))
    .description('remove titles from the cache, on every host of a cluster, so that they are fetched again')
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
  const rows = titles.map(({ path, sizeBytes, cachedBytes, fresh, viewers, layer, disks }) => {
    const share = `${Math.floor((100 * cachedBytes) / sizeBytes)}%`;
    const place = layer ? `${layer.number} of ${layer.of}` : '';
    return [path, formatSize(sizeBytes), share, fresh ? 'fresh' : 'stale', viewers, place, disks.join('+')];
  });
  const columns = ['title', 'size', 'cached', 'state', 'viewers', 'layer', 'disks'];
  console.log(reportText({ title: 'Cache', sections: [{ table: { columns, rows } }] }).trimEnd());
}

async function load(named: string[], options: LoadOptions): Promise<void> {
  const { first: bytes, hosts, window, from } = options;
  const titles = [...new Set([...named, ...(from === undefined ? [] : await readTitleList(from))])];
  if (titles.length === 0) throw new UsageError('name the titles to load, or a file of them with --from');
  const client = await DaemonClient.find(options);
  const outcomes = new Outcomes(options);
  // All are queued first, so that the work goes on if this command is ended.
  const jobs = new Map<string, JobJson>();
  for (const path of titles) {
    await outcomes.attempt(path, async () => {
      const job = await client.post<JobJson>('/api/cache/load', { path, bytes, hosts, window });
      if (options.wait && window === undefined) jobs.set(path, job);
      else outcomes.succeed(path, `${path}: queued as job ${job.id}`, { job: job.id });
    });
  }
  for (const [path, job] of jobs) {
    await outcomes.attempt(path, async () => {
      const { result } = await withProgress(`loading ${path}`, (onProgress) => client.follow(job, onProgress));
      const where = hosts === undefined ? '' : ` on ${counted(hosts, 'host')}`;
      outcomes.succeed(path, `${path}: ${formatSize(Number(result?.bytes))} cached${where}`, { ...result });
    });
  }
  outcomes.end();
}

function checkedWindow(text: string): string {
  parseWindow(text);
  return text;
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
      const count = counted(purged.titles, 'title');
      const line = purged.titles > 0 ? `purged ${count} (${formatSize(purged.bytes)})` : 'nothing was cached';
      outcomes.succeed(path, `${path}: ${line}`, purged);
    });
  }
  outcomes.end();
}
