import type { Command } from 'commander';
import { printable } from '../base/text.js';
import { formatSize } from '../base/units.js';
import type { DiskStatus } from '../http/admin.js';
import type { JobJson } from '../http/job-json.js';
import { addDaemonOptions, DaemonClient, type DaemonOptions } from './daemon-client.js';
import { typedPath } from './options.js';
import { Outcomes } from './outcomes.js';
import { withProgress } from './progress.js';

export function addDisk(program: Command): void {
  const disk = program
    .command('disk')
    .description('prepare, add and drain managed disks')
    .addHelpText('after', '\nExample:\n  rondo disk init /mnt/d1/rondo');
  disk
    .command('init')
    .description('mark folders as managed disks, and print their configuration; no daemon is needed')
    .argument('<DIR...>', "a folder on each disk; run this as the daemon's user")
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  rondo disk init /mnt/d1/rondo /mnt/d2/rondo >> rondo.toml')
    .action(init);
  addDaemonOptions(disk.command('add'))
    .description('take a disk into service while serving: a new one, or one that was out or draining')
    .argument('<DIR>', 'a prepared folder that the configuration file lists under [[disk]]', typedPath)
    .addHelpText('after', '\nExample:\n  rondo disk add /mnt/d3/rondo --config /etc/rondo/rondo.toml')
    .action(add);
  addDaemonOptions(disk.command('drain'))
    .description('move everything off a disk while serving, so that it can be taken away')
    .argument('<DIR>', "the disk's folder", typedPath)
    .option('--no-wait', 'only queue the work')
    .addHelpText('after', '\nExample:\n  rondo disk drain /mnt/d1/rondo --config /etc/rondo/rondo.toml')
    .action(drain);
}

/** All that it prints on standard output is TOML. */
async function init(folders: string[], options: Pick<DaemonOptions, 'json'>): Promise<void> {
  const { initDisk } = await import('../store/array/init-disk.js');
  const outcomes = new Outcomes(options);
  for (const path of new Set(folders.map(typedPath))) {
    await outcomes.attempt(path, async () => {
      const { id, created } = await initDisk(path);
      if (!options.json) console.log('\n[[disk]]');
      const remark = created ? `new disk ${id}` : `disk ${id}, prepared earlier`;
      outcomes.succeed(path, `path = ${JSON.stringify(path)} # ${remark}`, { id, created });
    });
  }
  outcomes.end();
}

async function add(path: string, options: DaemonOptions): Promise<void> {
  const client = await DaemonClient.find(options);
  const disk = await client.post<DiskStatus>('/api/disks', { path });
  const detail = disk.reason ?? `${formatSize(disk.freeBytes)} free`;
  console.log(options.json ? JSON.stringify(disk, null, 2) : printable(`${disk.path} is ${disk.state}: ${detail}`));
  if (disk.state !== 'online') process.exitCode = 1;
}

async function drain(path: string, options: DaemonOptions & { wait: boolean }): Promise<void> {
  const client = await DaemonClient.find(options);
  const queued = await client.post<JobJson>('/api/disks/drain', { path });
  const job = options.wait
    ? await withProgress(`draining ${path}`, (onProgress) => client.follow(queued, onProgress))
    : queued;
  const line = options.wait
    ? `${path} is drained; remove its [[disk]] from the configuration`
    : `${path} is draining, as job ${job.id}; rondo status shows how far it has come`;
  console.log(options.json ? JSON.stringify(job, null, 2) : printable(line));
}
